# Run by test_rpy2.py, on the files that through_rpy2.py left.
library(ipmstan)
options(warn = -1)

fit <- readRDS("fit.rds")
made_here <- list(
  fit = ipm_fit(fit$study),
  posterior = ipm_sample(fit$study, chains = 2, draws = 50, warmup = 150, seed = 1),
  gof = ipm_gof(fit, draws = 20, calibrate = 4, seed = 2, workers = 1)
)
for (name in names(made_here)) {
  ours <- made_here[[name]]
  theirs <- readRDS(paste0(name, ".rds"))
  timeless <- setdiff(names(ours), "seconds")
  stopifnot(identical(class(theirs), class(ours)), identical(theirs[timeless], ours[timeless]))
}
cat("finished\n")
