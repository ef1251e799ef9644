# Projections and simulated studies.

ipm_project <- function(x, years = 10, covariates = NULL, rates = NULL, scenarios = NULL,
                        threshold = 1, of = NULL, draws = 2000, seed = NULL) {
  forward("project")
}

ipm_sensitivity <- function(x, period = NULL, draws = 2000, seed = NULL) forward("sensitivity")

simulate.ipm_result <- function(object, nsim = 1, seed = NULL, ...) {
  ask("simulate", list(x = object, nsim = nsim, seed = seed, ...))
}

simulate.ipm_study <- function(object, nsim = 1, seed = NULL, coefficients, ...) {
  simulate.ipm_result(object, nsim, seed, coefficients = coefficients, ...)
}
