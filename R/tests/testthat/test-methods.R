test_that("a fit has the usual methods", {
  fit <- example_fit("lapwing")
  table <- fit$coefficients
  expect_output(print(fit), "phi1.frost")
  expect_output(print(summary(fit)), "phi1.frost")
  expect_output(print(fit$study), "adult ~ Binomial")
  expect_identical(coef(summary(fit)), table)
  expect_identical(as.data.frame(fit), table)
  expect_identical(coef(fit), stats::setNames(table$estimate, table$coefficient))
  expect_equal(sqrt(diag(vcov(fit))), stats::setNames(table$se, table$coefficient))
  expect_equal(AIC(fit), fit$aic)
  expect_identical(attr(logLik(fit), "df"), 11L)
  expect_identical(c(confint(fit, "phi1.frost")), c(table$lower[2], table$upper[2]))
  expect_identical(confint(fit, 2), confint(fit, "phi1.frost"))
  expect_named(tidy(fit), c("term", "estimate", "std.error", "conf.low", "conf.high", "status"))
  expect_identical(tidy(fit, "rates")$conf.low, predict(fit, "rates")$lower)
  expect_setequal(predict(fit)$stage, c("yearling", "adult", "total"))
  expect_identical(residuals(fit)$count, as.double(example_table("lapwing", "counts.csv")$count))
  expect_equal(sum(fit$components), fit$loglik)
})

test_that("what a result cannot give is refused, not guessed", {
  fit <- example_fit("dipper")
  expect_input_error(confint(fit, level = 0.9), "95%")
  expect_input_error(confint(fit, "phi"), "Valid names")
  expect_input_error(predict(fit, newdata = data.frame(flood = 1)), "ipm_project()")
  expect_input_error(plot(fit, "rats"), "Did you mean 'rates'?")
  expect_input_error(plot(fit, main = "Dippers"), "main")
  expect_input_error(AIC(example_posterior("lapwing")), "no 'loglik'")
  expect_input_error(coef(ipm_redundancy(fit)), "no such estimates")
})

test_that("a posterior has them too, and converts for posterior and coda", {
  need_package("posterior")
  need_package("coda")
  sampled <- example_posterior("lapwing")
  draws <- posterior::as_draws_array(sampled)
  expect_identical(dim(draws), c(60L, 2L, 11L))
  expect_equal(apply(draws, 3, mean), coef(sampled))
  expect_equal(vcov(sampled), stats::cov(ipm_draws(sampled)[-(1:2)]))
  expect_identical(tidy(sampled)$estimate, unname(coef(sampled)))
  chains <- coda::as.mcmc.list(sampled)
  expect_identical(as.vector(chains[[2]][, "phia.frost"]), as.vector(draws[, 2, "phia.frost"]))
  expect_identical(dim(coda::as.mcmc(sampled)), c(120L, 11L))
  numbers <- posterior::as_draws_df(sampled, of = "abundance")
  expected <- subset(predict(sampled), stage == "adult" & year == 1990)$mean
  expect_equal(mean(numbers[["adult[1990]"]]), expected)
})

test_that("simulate gives studies with new data, and set.seed holds", {
  fit <- example_fit("lapwing")
  counted <- function(studies) lapply(studies, function(study) study$counts[[1]]$table$counts)
  two <- counted(simulate(fit, nsim = 2, seed = 1))
  expect_false(identical(two[[1]], two[[2]]))
  expect_identical(counted(simulate(fit$study, seed = 1, coefficients = coef(fit))), two[1])
  expect_length(counted(simulate(example_posterior("lapwing"), seed = 1))[[1]], length(two[[1]]))
  again <- function(seed) withr::with_seed(seed, counted(simulate(fit)))
  expect_identical(again(5), again(5))
  expect_false(identical(again(5), again(6)))
})

test_that("Python's warnings arrive as conditions, and stay in the result", {
  study <- update(
    example_fit("dipper")$study,
    rates = c(logit(phi) ~ factor(year), logit(p) ~ factor(year))
  )
  heard <- list()
  fit <- withCallingHandlers(ipm_fit(study), ipm_warning = function(warning) {
    heard[[warning$code]] <<- warning
    invokeRestart("muffleWarning")
  })
  expect_s3_class(heard$redundant, "ipm_redundant_warning")
  expect_length(heard$redundant$parameters, 2)
  expect_identical(
    fit$warnings$parameters[[match("redundant", fit$warnings$code)]], heard$redundant$parameters
  )
  expect_identical(nrow(example_fit("dipper")$warnings), 0L)
  expect_setequal(quietly(ipm_redundancy(fit))$groups[[1]], heard$redundant$parameters)
})
