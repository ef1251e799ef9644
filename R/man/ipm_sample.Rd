\name{ipm_sample}
\alias{ipm_sample}
\alias{ipm_sample_prior}
\alias{ipm_draws}
\title{Sample the posterior or the priors}
\description{
\code{ipm_sample()} runs Stan's NUTS with the population summed out. \code{ipm_sample_prior()}
shows what the priors predict.

A posterior converts with \code{posterior::as_draws()} and its relatives,
\code{coda::as.mcmc.list()} and \code{coda::as.mcmc()}. \code{as_draws()}, \code{as_draws_df()}
and the coda conversions also take \code{of}. The coda ones leave out fixed coefficients.
}
\usage{
ipm_sample(study, method = NULL, engine = "embedded", chains = 4, draws = 1000,
  warmup = 250, seed = NULL, route = NULL, target_acceptance = 0.8,
  progress = NULL)

ipm_sample_prior(study, method = NULL, draws = 1000, seed = NULL)

ipm_draws(x, of = "coefficients")
}
\arguments{
  \item{study}{A study, from \code{\link{ipm_study}} or \code{\link{ipm_read}}.}
  \item{method}{\code{"kalman"} or \code{"exact"}. By default the exact likelihood is used where
    it applies.}
  \item{engine}{\code{"embedded"}, or \code{"cmdstan"} if CmdStan is installed.}
  \item{chains}{The number of chains.}
  \item{draws}{The number of draws, in each chain.}
  \item{warmup}{The length of each chain's warm-up.}
  \item{seed}{A whole number. The same seed gives the same result as in Python. By default it is
    drawn from R's generator, so \code{set.seed()} holds.}
  \item{route}{\code{"importance"} or \code{"direct"} forces the way to the exact posterior. By
    default Kalman draws are weighted where that is reliable.}
  \item{target_acceptance}{NUTS's target. It is raised after divergences.}
  \item{progress}{Whether to show progress. By default it shows in an interactive session.}
  \item{x}{A posterior or the draws of the priors.}
  \item{of}{\code{"coefficients"}, \code{"rates"}, \code{"abundance"} or \code{"growth_rates"};
    for priors, also \code{"counts"}.}
}
\value{
An \code{ipm_posterior} or an \code{ipm_prior}. See \code{\link{ipm_result}} for its methods.
\code{ipm_draws()} gives a data frame with a row for each draw.
}
\examples{
\dontrun{
sampled <- ipm_sample(ipm_example("dipper"), seed = 1)
posterior::summarise_draws(sampled)
coda::gelman.diag(coda::as.mcmc.list(sampled))
plot(sampled, "trace")
}
}
