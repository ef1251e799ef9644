test_that("data frames, matrices and formulas give the fit of the study file", {
  expected <- example_fit("lapwing")
  expect_identical(coef(quietly(ipm_fit(lapwing_from_tables(), "kalman"))), coef(expected))

  m_array <- as.matrix(example_table("lapwing", "recoveries.csv"))
  rownames(m_array) <- m_array[, "year"]
  from_matrix <- lapwing_from_tables(m_array[, -1])
  expect_identical(from_matrix$recoveries[[1]]$arrays, expected$study$recoveries[[1]]$arrays)
})

test_that("histories may be a matrix, text, or a table with factors", {
  need_python()
  seen <- rbind(c(1, 0, 1), c(0, 1, 1), c(1, 1, 0), c(0, 0, 1))
  text <- apply(seen, 1, paste, collapse = "")
  expected <- ipm_closed(text, capture = ~p)$histories
  expect_equal(dim(expected$caught), c(4, 3))
  for (data in list(seen, seen == 1, data.frame(ch = factor(text)), as.data.frame(seen))) {
    expect_identical(ipm_closed(data, capture = ~p)$histories, expected)
  }
  rows <- data.frame(
    ring = factor(c("b", "b", "a", "a")), group = factor(c("m", NA, "f", "f"), c("m", "f", "x")),
    date = as.Date(c("2001-05-01", "2002-05-01", "2001-06-01", "2003-06-01"))
  )
  marked <- ipm_recaptures(rows[4:1, ], survival = ~phi, recapture = ~p)
  expect_identical(marked$histories$years, 2001:2003)
  expect_setequal(marked$histories$groups, c("m", "f"))
})

test_that("a factor stays categorical, even with numbers for labels", {
  study <- example_fit("dipper")$study
  covariates <- example_table("dipper", "covariates.csv")
  covariates$flood <- factor(10 * covariates$flood)
  fit <- ipm_fit(update(study, covariates = covariates))
  expect_identical(names(coef(fit))[2], "phi.flood[10]")
  expect_equal(unname(coef(fit)), unname(coef(example_fit("dipper"))), tolerance = 1e-5)
})

test_that("every digit, NA and one row survive both ways", {
  need_python()
  values <- c(0.1 + 0.2, pi * 1e-17, 1 / 3, NA, 2^53 + 2, -5e-324)
  kinds <- c("a", NA, "\u00e9\U1F426", "a", "b", "a")
  table <- data.frame(year = 2001:2006, x = values, kind = kinds)
  expect_identical(ipm_covariates(table)$table, table)
  expect_identical(ipm_covariates(table[1, ])$table, table[1, ])

  fixed <- c(phi.Intercept = 0.1 + 0.2, phi.flood = -1 / 3, p.Intercept = pi)
  fit <- ipm_fit(update(example_fit("dipper")$study, fixed = fixed))
  expect_identical(coef(fit), fixed)
  expect_identical(fit$coefficients$se, rep(NA_real_, 3))
  expect_identical(diag(vcov(fit)), fixed * NA_real_)
  expect_identical(formula_text(bquote(~ phi * .(1 / 3))), "phi * 0.33333333333333331")
})

test_that("formulas keep levels, odd names and long sums", {
  expect_identical(formula_text(~ phi["first year", `old male`]), "phi[first year, old male]")
  expect_identical(formula_text(p ~ `wet days` + (1 | year)), "p ~ `wet days` + (1 | year)")
  long <- paste("N ~", paste0("stage", 1:200, collapse = " + "))
  expect_identical(gsub(" +", " ", formula_text(stats::as.formula(long))), long)
})

test_that("priors and starts may be formulas, and NULL empties a key", {
  study <- update(
    example_fit("lapwing")$study,
    initial = list(yearling ~ Poisson(300), adult = "Poisson(900)"),
    priors = phi1.frost ~ Normal(0, 0.1)
  )
  expect_identical(study$initial, list(yearling = "Poisson(300)", adult = "Poisson(900)"))
  expect_identical(study$priors, list(phi1.frost = "Normal(0, 0.1)"))
  counts <- c(a = study$counts[[1]], b = study$counts[[1]])
  study <- ipm_replace(study, recoveries = NULL, priors = list(), counts = counts)
  expect_length(study$recoveries, 0)
  expect_length(study$priors, 0)
  expect_identical(study$counts[[2]]$name, "b")
})

test_that("users' text and formulas are never run", {
  study <- example_fit("dipper")$study
  trap <- tempfile()
  code <- sprintf("file.create('%s')", trap)
  rates <- list(stats::as.formula(paste("logit(phi) ~", code)), logit(p) ~ 1)
  expect_error(update(study, rates = rates), class = "ipm_input_error")
  title <- paste0("\"); ", code, " # `r 1` %s {1} \\ \n \u00e9")
  expect_identical(ipm_fit(update(study, title = title))$study$title, title)
  expect_false(file.exists(trap))
})

test_that("bad input is refused with Python's words", {
  fit <- example_fit("dipper")
  study <- fit$study
  expect_input_error(update(study, rates = logit(phi) ~ flod), "Did you mean 'flood'?")
  expect_input_error(ipm_fit(study, method = NA), "method")
  expect_input_error(ipm_gof(study), "needs an ipm_fit or an ipm_posterior, not an ipm_study")
  expect_input_error(ipm_fit("study.toml"), "needs an ipm_study")
  expect_input_error(ipm_gof(fit, draws = 2.5), "whole number")
  expect_input_error(ipm_study(counts = data.frame(year = 1)), "expected ipm_counts(...)")
  expect_input_error(update(study, fixed = c(p.Intercept = 1, p.Intercept = 2)), "given twice")
  expect_input_error(ipm_counts(data.frame(year = 1:2, count = c(3, -1)), ~N), "row 2")
  expect_input_error(study$rates <- "logit(phi) ~ 1", "cannot be changed")
  expect_input_error(study[["rates"]] <- "logit(phi) ~ 1", "cannot be changed")
  expect_input_error(ipm_gof(structure(fit, record = "{")), "damaged")
  expect_error(ipm_counts(data.frame(year = 1, count = 1)), "\"of\" is missing")
})
