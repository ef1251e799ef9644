# Goodness of fit, and what the data can and cannot estimate.

ipm_gof <- function(x, draws = 1000, measures = NULL, data_sets = NULL, pooling = 2, calibrate = 0,
                    simulate_from = NULL, kernel = NULL, seed = NULL, workers = NULL,
                    executor = NULL, checkpoint = NULL, progress = NULL) {
  forward("gof")
}

ipm_deviance_test <- function(x, replicates = 500, seed = NULL, workers = NULL, executor = NULL,
                              checkpoint = NULL, progress = NULL) {
  forward("deviance_test")
}

ipm_capture_tests <- function(x, replicates = 0, seed = NULL, workers = NULL, executor = NULL,
                              checkpoint = NULL, progress = NULL) {
  forward("capture_tests")
}

ipm_bootstrap <- function(x, replicates = 500, kind = "parametric", seed = NULL, workers = NULL,
                          executor = NULL, checkpoint = NULL, progress = NULL) {
  forward("bootstrap")
}

ipm_profile <- function(x, coefficient, second = NULL, values = NULL, points = NULL,
                        engine = "embedded", progress = NULL) {
  if (is.numeric(values)) values <- as.list(unname(values)) else values <- each_as_list(values)
  forward("profile")
}

ipm_redundancy <- function(x) forward("redundancy")

ipm_clone_data <- function(study, clones = c(1, 4, 16), method = "kalman", engine = "embedded",
                           chains = 4, draws = 500, seed = NULL, progress = NULL) {
  clones <- as.list(unname(clones))
  forward("clone_data")
}

ipm_simulation_study <- function(study, truth, methods = NULL, replicates = 200, thin = 1,
                                 chains = 2, draws = 500, seed = NULL, workers = NULL,
                                 executor = NULL, checkpoint = NULL, progress = NULL) {
  forward("simulation_study")
}

# Where Python wants several values, one must not arrive as a scalar.
each_as_list <- function(entries) {
  if (!is.list(entries)) {
    return(entries)
  }
  lapply(entries, function(entry) if (is.language(entry)) list(entry) else as.list(unname(entry)))
}
