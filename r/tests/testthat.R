library(testthat)
library(epistep)

test_check("epistep")
