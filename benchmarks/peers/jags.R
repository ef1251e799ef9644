# Usage: Rscript jags.R STUDY_FOLDER MODEL CHAINS CORES WARMUP ITERATIONS SEED RESULT_FOLDER
suppressPackageStartupMessages(library(rjags))
arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
settings <- as.list(as.integer(arguments[3:7]))
names(settings) <- c("chains", "cores", "warmup", "iterations", "seed")

read_table <- function(name) read.csv(file.path(folder, paste0(name, ".csv")))

covariates_in <- function(years) {
  covariates <- read_table("covariates")
  covariates[match(years, covariates$year), ]
}

# The m-array with a last column for the animals never seen again.
with_remainder <- function(table) {
  seen <- as.matrix(table[, -(1:2)])
  cbind(seen, table[[2]] - rowSums(seen))
}

# Each study gives its data, rough starting values, and the nodes to keep with their names.
lapwing <- function() {
  counts <- read_table("counts")
  rings <- read_table("recoveries")
  ringing <- covariates_in(rings$year)
  adult <- round(lowess(counts$count, f = 0.3)$y)
  list(
    data = list(
      count = counts$count, years = nrow(counts), count_scale = counts$count[1],
      count_time = covariates_in(counts$year)$count_time,
      recovered = with_remainder(rings), ringed = rings$ringed, cohorts = nrow(rings),
      frost = ringing$frost, ring_time = ringing$ring_time, lead = counts$year[1] - rings$year[1]
    ),
    start = list(
      phi1.Intercept = qlogis(0.6), phia.Intercept = qlogis(0.8),
      reporting.Intercept = qlogis(0.01), fecundity.Intercept = log(0.4),
      counts.sigma = sd(counts$count - adult), adult = adult, yearling = round(adult / 4)
    ),
    kept = as_named(
      "phi1.Intercept", "phi1.frost", "phia.Intercept", "phia.frost", "reporting.Intercept",
      "reporting.ring_time", "fecundity.Intercept", "fecundity.count_time", "counts.sigma",
      "initial.yearling", "initial.adult"
    )
  )
}

owl <- function() {
  counts <- read_table("counts")
  nests <- read_table("productivity")
  years <- nrow(counts)
  recaptured <- array(0, c(2, 2, years - 1, years))
  for (age in 1:2) {
    for (sex in 1:2) {
      name <- paste(c("female", "male")[sex], c("young", "adult")[age], sep = "_")
      recaptured[age, sex, , ] <- with_remainder(read_table(name))
    }
  }
  survivors <- pmin(counts$count[-years], counts$count[-1]) %/% 2
  list(
    data = list(
      count = counts$count, years = years, count_scale = counts$count[1],
      time = covariates_in(counts$year[-years])$time, broods = nests$broods, young = nests$young,
      recaptured = recaptured, released = apply(recaptured, 1:3, sum)
    ),
    start = list(
      phi_level = qlogis(c(0.1, 0.6)), immigration.Intercept = log(0.3),
      fecundity_level = log(nests$young / nests$broods),
      first = counts$count[1], survivors = survivors, arrivals = counts$count[-1] - survivors
    ),
    kept = c(
      as_named(
        "phi.Intercept", "phi.time", "p.Intercept", "fecundity.Intercept", "immigration.Intercept",
        "initial"
      ),
      list(
        phi_older = "phi.age[older]", phi_male = "phi.sex[male]", p_male = "p.sex[male]",
        p_year = sprintf("p.year[%d]", counts$year[-(1:2)]),
        fecundity_year = sprintf("fecundity.year[%d]", counts$year[-1])
      )
    )
  )
}

growth <- function() {
  counts <- read_table("counts")
  effort <- covariates_in(counts$year)$effort
  # Start from the detection curve that best explains the counts of a steady population.
  steady <- function(guess) exp(guess[1]) * plogis(guess[2] + guess[3] * effort)
  misfit <- function(guess) -sum(dpois(counts$count, steady(guess), log = TRUE))
  guess <- optim(c(log(max(counts$count)), 0, 1), misfit)$par
  present <- ceiling((counts$count + 0.5) / plogis(guess[2] + guess[3] * effort))
  list(
    data = list(
      count = counts$count, years = nrow(counts), count_scale = max(counts$count), effort = effort
    ),
    start = list(
      K.Intercept = guess[1], p.Intercept = guess[2], p.effort = guess[3],
      log_size = log(present), present = present
    ),
    kept = as_named("r.Intercept", "K.Intercept", "sigma.Intercept", "p.Intercept", "p.effort")
  )
}

as_named <- function(...) as.list(setNames(nm = c(...)))

run_chain <- function(chain, study) {
  random <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = settings$seed * 100 + chain)
  model <- rjags::jags.model(
    arguments[2], study$data, c(study$start, random),
    n.adapt = settings$warmup, quiet = TRUE
  )
  draws <- rjags::jags.samples(model, names(study$kept), settings$iterations, progress.bar = "none")
  do.call(rbind, lapply(draws[names(study$kept)], matrix, ncol = settings$iterations))
}

seconds <- system.time({
  study <- list(lapwing = lapwing, owl = owl, growth = growth)[[basename(folder)]]()
  chains <- parallel::mclapply(
    seq_len(settings$chains), run_chain, study,
    mc.cores = settings$cores
  )
})[["elapsed"]]
for (chain in Filter(Negate(is.matrix), chains)) stop(chain)

writeBin(unlist(chains), file.path(arguments[8], "draws"))
writeLines(unlist(study$kept), file.path(arguments[8], "names"))
writeLines(format(seconds), file.path(arguments[8], "seconds"))
