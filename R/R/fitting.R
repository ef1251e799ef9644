# Fitting and sampling.

ipm_fit <- function(study, method = NULL, engine = "embedded", start = NULL, strides = NULL,
                    bounds = NULL) {
  forward("fit")
}

ipm_fit_by_stride <- function(study, strides, bounds = NULL, engine = "embedded") {
  # Numbers with names are by stage, and so make one lattice.
  is_one <- is.numeric(strides) && !is.null(names(strides))
  strides <- if (is_one) list(strides) else unname(as.list(strides))
  forward("fit_by_stride")
}

ipm_fit_with_remedy <- function(study, remedy, method = NULL, engine = "embedded", counts = NULL,
                                variance_multiple = NULL, alpha = NULL, folds = NULL,
                                neighbours = NULL, replicates = NULL, repeats = NULL, seed = NULL,
                                progress = NULL) {
  forward("fit_with_remedy")
}

ipm_sample <- function(study, method = NULL, engine = "embedded", chains = 4, draws = 1000,
                       warmup = 250, seed = NULL, route = NULL, target_acceptance = 0.8,
                       progress = NULL) {
  forward("sample")
}

ipm_sample_prior <- function(study, method = NULL, draws = 1000, seed = NULL) {
  forward("sample_prior")
}

ipm_draws <- function(x, of = "coefficients") {
  if (identical(of, "coefficients") && inherits(x, c("ipm_posterior", "ipm_prior"))) {
    return(x$draws)
  }
  forward("draws")
}

posterior_draws <- function(x, of = "coefficients", ...) {
  draws <- ipm_draws(x, of)
  names(draws)[1:2] <- c(".chain", ".iteration")
  posterior::as_draws_df(draws)
}

coda_chains <- function(x, of = "coefficients", ...) {
  draws <- ipm_draws(x, of)
  # A fixed coefficient has no variance, which coda's diagnostics cannot take.
  fixed <- x$coefficients$coefficient[x$coefficients$status == "fixed"]
  values <- draws[-(1:2)]
  chains <- split(values[!names(values) %in% fixed], draws[[1]])
  coda::mcmc.list(lapply(unname(chains), function(chain) {
    coda::mcmc(as.matrix(chain, rownames.force = FALSE))
  }))
}

coda_pooled <- function(x, ...) coda::mcmc(as.matrix(coda_chains(x, ...)))
