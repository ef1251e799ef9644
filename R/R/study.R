# Studies and their data sets. Python checks every argument.

ipm_read <- function(path) forward("read_study")

ipm_example <- function(name, folder = NULL) forward("example")

ipm_study <- function(rates = NULL, stages = NULL, covariates = NULL, factors = NULL,
                      initial = "poisson", fixed = NULL, priors = NULL, overdispersed = NULL,
                      counts = NULL, recoveries = NULL, recaptures = NULL, productivity = NULL,
                      closed = NULL, summaries = NULL, title = "", source = "study") {
  initial <- by_left_side(initial)
  priors <- by_left_side(priors)
  forward("Study")
}

ipm_replace <- function(study, ...) {
  changes <- list(...)
  for (key in intersect(c("initial", "priors"), names(changes))) {
    changes[key] <- list(by_left_side(changes[[key]]))
  }
  ask("replace", c(list(x = study), changes))
}

update.ipm_study <- function(object, ...) ipm_replace(object, ...)

# adult ~ Poisson(2300) is another way to write adult = "Poisson(2300)".
by_left_side <- function(entries) {
  if (is_formula(entries, sides = 2)) entries <- list(entries)
  if (!is.list(entries)) {
    return(entries)
  }
  for (i in which(vapply(entries, is_formula, logical(1), sides = 2))) {
    left <- entries[[i]][[2]]
    names(entries)[i] <- if (is.call(left)) formula_text(left) else as.character(left)
    entries[[i]] <- formula_text(entries[[i]][[3]])
  }
  entries
}

ipm_covariates <- function(data, sheet = NULL, columns = NULL, encoding = NULL, decimal = NULL) {
  forward("Covariates")
}

ipm_counts <- function(data, of, error = "normal", detection = NULL, name = NULL, sheet = NULL,
                       columns = NULL, encoding = NULL, decimal = NULL) {
  forward("Counts")
}

ipm_recoveries <- function(data, survival, reporting, first_year = NULL, groups = NULL,
                           ages = NULL, intervals = NULL, individual_covariates = NULL,
                           year_start = 1, day_first = NULL, name = NULL, sheet = NULL,
                           columns = NULL, encoding = NULL, decimal = NULL) {
  forward("Recoveries")
}

ipm_recaptures <- function(data, survival, recapture, first_year = NULL, groups = NULL,
                           ages = NULL, intervals = NULL, individual_covariates = NULL,
                           live_dead = NULL, year_start = 1, day_first = NULL, name = NULL,
                           sheet = NULL, columns = NULL, encoding = NULL, decimal = NULL) {
  forward("Recaptures")
}

ipm_productivity <- function(data, rate, name = NULL, sheet = NULL, columns = NULL,
                             encoding = NULL, decimal = NULL) {
  forward("Productivity")
}

ipm_closed <- function(data, capture, recapture = NULL, mixture = NULL, first_year = NULL,
                       groups = NULL, individual_covariates = NULL, day_first = NULL, name = NULL,
                       sheet = NULL, columns = NULL, encoding = NULL, decimal = NULL) {
  forward("Closed")
}

ipm_summary <- function(data, name = NULL, sheet = NULL, columns = NULL, encoding = NULL,
                        decimal = NULL) {
  forward("Summary")
}

# Python reads the record, not the list, so a change to the list would be ignored in silence.
refuse_change <- function(x, ..., value) {
  refuse("A study or a data set cannot be changed. Make another, or a copy with ipm_replace().")
}

refuse_named_change <- function(x, name, value) refuse_change()
