test_that("a matrix is matched by its dimnames, in any order", {
  model <- by_age()
  expect_identical(model$parameters[["C[old,young]"]], 3)
  expect_identical(by_age(contacts[2:1, 2:1])$parameters, model$parameters)
  expect_identical(by_age(as.data.frame(contacts))$parameters, model$parameters)
  expect_identical(model$initial_values[["S[old]"]], 399)
})

test_that("vectors and matrices set the strata of a parameter", {
  other <- contacts * c(1, 2, 3, 4)
  expect_identical(epi_run(by_age(), list(C = other[2:1, ]))[["I[old]"]],
                   epi_run(by_age(other))[["I[old]"]])
  first <- as.matrix(epi_run(by_age(), list(I = c(old = 5, young = 2)), every = 1))[1, ]
  expect_identical(first[c("I[young]", "I[old]")], c("I[young]" = 2, "I[old]" = 5))
  first <- as.matrix(epi_run(by_age(), list(I = c(old = 5)), every = 1))[1, ]
  expect_identical(first[c("I[young]", "I[old]")], c("I[young]" = 1, "I[old]" = 5))
  expect_error(epi_run(by_age(), list(I = c(5, 2))), "names of their strata")
})

test_that("Dates go in and come out", {
  day <- as.Date("2024-01-01") + 0:100
  run <- epi_run(by_age(), list(closing = day[21]), until = day[31], every = 10)
  expect_identical(run$date, day[c(1, 11, 21, 31)])
  expect_identical(as.matrix(run), as.matrix(epi_run(by_age(), c(closing = 20), until = 30,
                                                     every = 10)))
  expect_identical(epi_sweep(by_age(), list(closing = day[c(11, 21)]))$closing, c(10, 20))
  expect_identical(epi_sweep(by_age(), list(closing = day[11]))$closing, 10)
  expect_error(epi_run(by_age(), until = as.Date(NA)), "until: the value is missing")
  expect_error(epi_run(by_age(), until = as.POSIXct("2024-01-05 12:00")), "no time of day")
  expect_error(epi_run(by_age(), until = day[5] - day[1]), "difftime")
})

test_that("a data frame keeps its numbers, dates, labels and gaps", {
  given <- data.frame(date = as.Date("2024-03-01") + 0:2, place = factor(c("K\u00f6ln", NA, "b")),
                      cases = c(1L, NA, 3L), rate = c(0.1 + 0.2, 1.234, 1e-300))
  read <- epi_read_data(given)
  expect_identical(read$date, given$date)
  expect_identical(read$place, as.character(given$place))
  expect_identical(read$cases, c(1, NA, 3))
  expect_identical(read$rate, given$rate)
  expect_identical(epi_read_data(given, where = list(date = given$date[3]))$cases, 3)
  latin <- data.frame(day = 1, place = iconv("K\u00f6ln", "UTF-8", "latin1"))
  expect_identical(epi_read_data(latin)$place, "K\u00f6ln")
})

test_that("a file is read with notes, and messages count the rows of a frame from 1", {
  path <- in_file(c("Datum;Anzahl", "13.03.2020;1.304,5", "14.03.2020;2,5"))
  expect_message(expect_message(read <- epi_read_data(path), "decimal comma"), class = "epi_note")
  expect_identical(read$Anzahl, c(1304.5, 2.5))
  expect_error(epi_read_data(data.frame(date = c("2020-01-01", "2020-01-02", "2020-13-40"), n = 1)),
               "table:3:")
})

test_that("what is no table is refused", {
  expect_error(epi_read_data(1:3), "expected a path", class = "epi_input_error")
  expect_error(epi_read_data(list(a = 1:2, b = 1:3)), "'b' has 3 rows")
  expect_error(epi_read_data(data.frame(a = I(list(1, 2)))), "one number, date or text")
  expect_error(epi_read_data(flu[0, ]), "no rows")
  expect_error(epi_parse("compartment S = 1", tables = list(a.csv = flu)), "reads no table 'a.csv'")
})
