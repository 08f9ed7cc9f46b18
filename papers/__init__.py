"""Redraws the experiments of the five papers that epistep's schemes come from.

Each paper is a module with one function, `write(epistep, page)`, that calls a function for each
experiment. An experiment runs ordinary commands, passes what its prose claims to `require`, and
adds text, tables and figures to the page.
"""
