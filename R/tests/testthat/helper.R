# CI has everything, so there a missing piece is a failure.
need <- function(is_there, reason) {
  if (is_there) {
    return(invisible())
  }
  if (nzchar(Sys.getenv("CI"))) stop(reason, call. = FALSE)
  testthat::skip(reason)
}

need_python <- function() {
  found <- tryCatch(python_door(), ipm_setup_error = identity)
  need(is.function(found), conditionMessage(found))
}

need_package <- function(name) need(requireNamespace(name, quietly = TRUE), paste("no", name))

# The real studies are other people's data, beside the project. R CMD check runs in a copy, and
# is told where they are.
shared_study <- function(name) {
  folder <- Sys.getenv("IPMSTAN_SHARED", testthat::test_path("../../../../shared"))
  need(dir.exists(file.path(folder, "studies")), "the real studies are not in ../shared/studies")
  normalizePath(file.path(folder, "studies", name))
}

quietly <- function(code) suppressWarnings(code, classes = "ipm_warning")

remembered <- function(make, made = new.env()) {
  function(name) {
    need_python()
    if (is.null(made[[name]])) made[[name]] <- quietly(make(name))
    made[[name]]
  }
}

example_fit <- remembered(function(name) {
  ipm_fit(ipm_example(name), method = if (name == "lapwing") "kalman")
})

example_posterior <- remembered(function(name) {
  ipm_sample(ipm_example(name), "kalman", chains = 2, draws = 60, warmup = 150, seed = 1)
})

example_folder <- remembered(function(name) {
  folder <- tempfile()
  ipm_example(name, folder)
  folder
})

example_table <- function(name, file) utils::read.csv(file.path(example_folder(name), file))

lapwing_from_tables <- function(recoveries = example_table("lapwing", "recoveries.csv")) {
  ipm_study(
    rates = list(
      logit(phi1) ~ frost, logit(phia) ~ frost, logit(reporting) ~ ring_time,
      log(fecundity) ~ count_time
    ),
    stages = c(
      yearling ~ Poisson(adult * fecundity * phi1),
      adult ~ Binomial(yearling + adult, phia)
    ),
    covariates = example_table("lapwing", "covariates.csv"),
    counts = ipm_counts(example_table("lapwing", "counts.csv"), of = ~adult),
    recoveries = ipm_recoveries(recoveries, survival = c(~phi1, ~phia), reporting = "reporting")
  )
}

# Runs Python in a process of its own, and reads the JSON that it prints.
in_python <- function(lines, ...) {
  python <- reticulate::py_config()$python
  jsonlite::parse_json(system2(python, shQuote(c("-", ...)), input = lines, stdout = TRUE), TRUE)
}

in_new_r <- function(code, ..., env = character()) {
  script <- tempfile(fileext = ".R")
  writeLines(c("library(ipmstan)", deparse(code)), script)
  withr::local_envvar(c(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), env))
  withr::local_envvar(R_TESTS = NA, PYTHON_SESSION_INITIALIZED = NA)
  rscript <- file.path(R.home("bin"), "Rscript")
  paste(system2(rscript, shQuote(c(script, ...)), stdout = TRUE, stderr = TRUE), collapse = "\n")
}

expect_input_error <- function(code, text) {
  testthat::expect_error(code, text, fixed = TRUE, class = "ipm_input_error")
}
