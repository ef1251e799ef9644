# Model comparison.

ipm_compare <- function(..., fits = NULL, criterion = NULL, c_hat = 1, sample_size = NULL) {
  given <- list(...)
  if (length(given) == 1 && !is.object(given[[1]])) {
    given <- given[[1]]
  } else if (length(given) > 0) {
    names(given) <- model_names(as.list(substitute(list(...)))[-1])
  }
  if (inherits(fits, "ipm_result")) fits <- list(fits)
  ask("compare", list(
    fits = c(given, fits), criterion = criterion, c_hat = c_hat, sample_size = sample_size
  ))
}

# A fit with no name takes that of its variable, or else its number.
model_names <- function(written) {
  vapply(seq_along(written), function(i) {
    name <- c(names(written)[i], if (is.name(written[[i]])) as.character(written[[i]]))
    c(name[nzchar(name)], paste("model", i))[1]
  }, character(1))
}

ipm_fit_grid <- function(study, rates, method = NULL, engine = "embedded", criterion = NULL,
                         c_hat = 1, sample_size = NULL, workers = NULL, executor = NULL,
                         checkpoint = NULL, progress = NULL) {
  rates <- each_as_list(rates)
  forward("fit_grid")
}

ipm_likelihood_ratio <- function(x, simpler, general, assume_nested = FALSE) {
  as.data.frame(forward("likelihood_ratio"))
}
