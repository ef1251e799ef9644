\name{ipm_simulation_study}
\alias{ipm_simulation_study}
\alias{simulate.ipm_result}
\alias{simulate.ipm_study}
\title{Simulate studies}
\description{
\code{simulate()} gives the same study with new data: at a fit's estimates, at given
coefficients, or at random draws of a posterior or of the priors. \code{ipm_simulation_study()}
simulates many and fits each by every method, for bias and coverage.
}
\usage{
\method{simulate}{ipm_result}(object, nsim = 1, seed = NULL, ...)

\method{simulate}{ipm_study}(object, nsim = 1, seed = NULL, coefficients, ...)

ipm_simulation_study(study, truth, methods = NULL, replicates = 200, thin = 1,
  chains = 2, draws = 500, seed = NULL, workers = NULL, executor = NULL,
  checkpoint = NULL, progress = NULL)
}
\arguments{
  \item{object}{A fit, a posterior, the draws of the priors, or a study.}
  \item{nsim}{The number of studies.}
  \item{seed}{A whole number. The same seed gives the same result as in Python. By default it is
    drawn from R's generator, so \code{set.seed()} holds.}
  \item{...}{For the draws of the priors, \code{draw} picks one of them.}
  \item{coefficients}{The coefficients, as a named vector.}
  \item{study}{A study, from \code{\link{ipm_study}} or \code{\link{ipm_read}}.}
  \item{truth}{The coefficients as a named vector, or a fit or posterior from which to take
    them.}
  \item{methods}{A vector or list, which may be named. Each is \code{"fit"}, \code{"kalman"},
    \code{"exact"}, \code{"sample"}, a remedy, another study to fit to the data, a
    \code{list(study, method)}, or a function of the simulated study that gives a fit, a
    posterior or named estimates. R functions run in R's own process alone.}
  \item{replicates}{The number of replicate studies.}
  \item{thin}{The shares of the marked animals to keep.}
  \item{chains}{The number of chains.}
  \item{draws}{The number of draws in each chain, for \code{"sample"}.}
  \item{workers}{The number of processes. By default all cores are used if the job is long
    enough. The result does not depend on it.}
  \item{executor}{A Python executor or Dask client made with reticulate, in place of
    \code{workers}.}
  \item{checkpoint}{A file in which replicates are kept, so that an interrupted run resumes. It
    remembers its seed.}
  \item{progress}{Whether to show progress. By default it shows in an interactive session.}
}
\value{
\code{simulate()} gives a list of \code{nsim} studies. \code{ipm_simulation_study()} gives an
\code{ipm_simulation_study}. See \code{\link{ipm_result}} for its methods.
}
\examples{
\dontrun{
fit <- ipm_fit(ipm_example("dipper"))
ipm_fit(simulate(fit, seed = 1)[[1]])
ipm_simulation_study(fit$study, truth = fit, replicates = 20, thin = c(0.5, 1))
}
}
