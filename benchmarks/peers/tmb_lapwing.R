# Usage: Rscript tmb_lapwing.R STUDY_FOLDER TEMPLATE REPEATS RESULT_FOLDER
# TEMPLATE is a copy of tmb_lapwing.cpp, which is compiled where it lies.
arguments <- commandArgs(trailingOnly = TRUE)
study <- normalizePath(arguments[1])
results <- normalizePath(arguments[4])
setwd(dirname(arguments[2]))
template <- "tmb_lapwing"
if (!file.exists(paste0(template, .Platform$dynlib.ext))) {
  TMB::compile(paste0(template, ".cpp"), flags = "-O2", openmp = FALSE, framework = "TMBad")
}
dyn.load(TMB::dynlib(template))

read_data <- function() {
  counts <- read.csv(file.path(study, "counts.csv"))
  rings <- read.csv(file.path(study, "recoveries.csv"))
  covariates <- read.csv(file.path(study, "covariates.csv"))
  counted <- covariates[match(counts$year, covariates$year), ]
  ringed <- covariates[match(rings$year, covariates$year), ]
  recovered <- as.matrix(rings[, -(1:2)])
  list(
    count = counts$count, count_frost = counted$frost, count_time = counted$count_time,
    recovered = recovered, never_recovered = rings$ringed - rowSums(recovered),
    ring_frost = ringed$frost, ring_time = ringed$ring_time
  )
}

# Round figures for a steady population, as an ecologist would guess them.
starting_values <- function(data) {
  adult <- lowess(data$count, f = 0.3)$y
  found <- sum(data$recovered) / sum(data$recovered, data$never_recovered)
  list(
    phi1 = c(qlogis(0.6), 0), phia = c(qlogis(0.8), 0), reporting = c(qlogis(found), 0),
    fecundity = c(log(0.4), 0), log_sigma = log(sd(data$count - adult)),
    log_initial = log(adult[1] * c(0.25, 1)), yearling = adult / 4, adult = adult
  )
}

fit <- function() {
  data <- read_data()
  model <- TMB::MakeADFun(
    data, starting_values(data),
    random = c("yearling", "adult"), DLL = template, silent = TRUE
  )
  # Frost is in days, so its slopes are on a finer scale than the other parameters.
  scale <- replace(rep(1, length(model$par)), c(2, 4), sd(data$ring_frost))
  optimum <- nlminb(model$par, model$fn, model$gr, scale = scale)
  report <- TMB::sdreport(model)
  stopifnot(optimum$convergence == 0, report$pdHess)
  list(loglik = -optimum$objective, table = summary(report, "fixed"))
}

invisible(fit()) # The first call loads R packages, which is start-up.
seconds <- numeric(as.integer(arguments[3]))
for (run in seq_along(seconds)) {
  seconds[run] <- system.time(result <- fit())[["elapsed"]]
}

estimate <- result$table[, 1]
se <- result$table[, 2]
logged <- startsWith(names(estimate), "log_")
estimate[logged] <- exp(estimate[logged])
se[logged] <- se[logged] * estimate[logged]
name <- c(
  "phi1.Intercept", "phi1.frost", "phia.Intercept", "phia.frost",
  "reporting.Intercept", "reporting.ring_time", "fecundity.Intercept", "fecundity.count_time",
  "counts.sigma", "initial.yearling", "initial.adult"
)
write.csv(data.frame(name, estimate, se), file.path(results, "coefficients.csv"), row.names = FALSE)
write.csv(data.frame(seconds, loglik = result$loglik), file.path(results, "runs.csv"))
