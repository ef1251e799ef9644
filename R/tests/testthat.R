library(testthat)
library(ipmstan)

test_check("ipmstan")
