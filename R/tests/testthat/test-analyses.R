expect_usable <- function(result, class) {
  testthat::expect_s3_class(result, c(class, "ipm_result"), exact = TRUE)
  testthat::expect_output(print(result), "[a-z]")
  testthat::expect_gt(nrow(tidy(result)), 0)
  # The plot is drawn from the record alone.
  path <- withr::local_tempfile(fileext = ".svg")
  plot(unserialize(serialize(result, NULL)), path = path)
  testthat::expect_gt(file.size(path), 5000)
}

test_that("every kind of result prints, tidies and plots", {
  dipper <- example_fit("dipper")
  lapwing <- example_fit("lapwing")
  few <- function(check, ...) check(..., replicates = 5, seed = 1, workers = 1)
  quietly({
    expect_usable(example_fit("rabbits"), "ipm_fit")
    expect_usable(example_posterior("lapwing"), "ipm_posterior")
    expect_usable(ipm_gof(example_posterior("lapwing"), draws = 20), "ipm_gof")
    expect_usable(few(ipm_bootstrap, dipper), "ipm_bootstrap")
    expect_usable(few(ipm_deviance_test, dipper), "ipm_deviance_test")
    expect_usable(few(ipm_capture_tests, dipper), "ipm_capture_tests")
    expect_usable(few(ipm_simulation_study, dipper$study, dipper), "ipm_simulation_study")
    expect_usable(ipm_profile(dipper, "phi.flood", values = c(-1, 0)), "ipm_profile")
    expect_usable(ipm_redundancy(dipper), "ipm_redundancy")
    expect_usable(ipm_sample_prior(dipper$study, draws = 20), "ipm_prior")
    expect_usable(ipm_sensitivity(lapwing, period = c(1990, 2000), draws = 20), "ipm_sensitivity")
    expect_usable(ipm_fit_with_remedy(lapwing$study, "plug-in", "kalman"), "ipm_remedy_fit")
    expect_usable(ipm_clone_data(dipper$study, c(1, 4), chains = 2, draws = 50), "ipm_cloning")
  })
})

test_that("plot draws on R's device, and leaves its settings alone", {
  fit <- example_fit("dipper")
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  margins <- graphics::par("mar")
  plot(fit)
  drawn <- vapply(grDevices::recordPlot()[[1]], function(step) step[[2]][[1]]$name, "")
  expect_true("C_raster" %in% drawn)
  expect_identical(graphics::par("mar"), margins)
})

test_that("models are compared by name, from a list or on a grid", {
  flood <- example_fit("dipper")
  constant <- ipm_fit(update(flood$study, rates = c(logit(phi) ~ 1, logit(p) ~ 1)))
  compared <- ipm_compare(constant, wet = flood)
  expect_usable(compared, "ipm_comparison")
  expect_setequal(compared$table$model, c("constant", "wet"))
  expect_identical(ipm_compare(c(constant = constant, wet = flood))$table, compared$table)
  test <- ipm_likelihood_ratio(compared, "constant", "wet")
  expect_equal(test$statistic, 2 * (flood$loglik - constant$loglik))
  expect_identical(test, compared$tests)
  grid <- ipm_fit_grid(flood$study, list(phi = c(~1, ~flood), p = ~1), workers = 1)
  expect_equal(grid$table$loglik, compared$table$loglik)
  expect_s3_class(grid$best, "ipm_fit")
})

test_that("projections take covariates as a table or by name", {
  fit <- example_fit("lapwing")
  ahead <- function(covariates) {
    quietly(ipm_project(
      fit, 2, covariates,
      scenarios = c(worse = "phia -5%"), threshold = c("10%" = 900), draws = 50, seed = 1
    ))
  }
  by_table <- ahead(example_table("lapwing", "future.csv"))
  expect_usable(by_table, "ipm_projection")
  expect_identical(ahead(list(frost = c(-8, -5), count_time = 1))$table, by_table$table)
  expect_true("worse" %in% by_table$table$scenario)
})

test_that("strides are compared in a data frame", {
  fit <- example_fit("lapwing")
  table <- ipm_fit_by_stride(update(fit$study, fixed = coef(fit)), 20)
  expect_identical(nrow(table), 2L)
  expect_lt(abs(diff(table$loglik)), 0.1)
})

test_that("replicates run in parallel, with the same result", {
  fit <- example_fit("dipper")
  alone <- quietly(ipm_bootstrap(fit, 8, seed = 2, workers = 1))
  shared <- quietly(ipm_bootstrap(fit, 8, seed = 2, workers = 2))
  expect_identical(shared$draws, alone$draws)
  expect_false("workers" %in% shared$warnings$code)
  # Here R's own process does none of the work.
  pool <- reticulate::import("loky")$ProcessPoolExecutor(1L)
  withr::defer(pool$shutdown())
  expect_identical(quietly(ipm_bootstrap(fit, 8, seed = 2, executor = pool))$draws, alone$draws)
  # A worker must be the same Python, whatever libraries R has put on its path.
  build <- reticulate::import("platform", convert = FALSE)$python_build
  expect_identical(pool$submit(build)$result(), reticulate::py_to_r(build()))
})

test_that("R functions serve as measures and as methods", {
  fit <- example_fit("dipper")
  own <- function(observed, expected, cells) {
    stopifnot(nrow(cells) == length(observed))
    sum((sqrt(observed) - sqrt(expected))^2)
  }
  gof <- quietly(ipm_gof(fit, 10, list("freeman_tukey", own = own), seed = 1))
  expect_identical(gof$p_values$dipper$own, gof$p_values$dipper$freeman_tukey)
  expect_input_error(ipm_gof(fit, 10, function(observed, expected) stop("no good")), "no good")

  methods <- list(built_in = "fit", own = function(study) coef(quietly(ipm_fit(study))))
  both <- quietly(ipm_simulation_study(fit$study, coef(fit), methods, 2, seed = 1, workers = 2))
  table <- both$table
  expect_equal(table$bias[table$method == "own"], table$bias[table$method == "built_in"])
})
