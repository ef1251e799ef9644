\name{ipm_project}
\alias{ipm_project}
\alias{ipm_sensitivity}
\title{Project the population}
\description{
\code{ipm_project()} simulates the years after the last census, each trajectory with its own
coefficients and its own chance births and deaths. \code{ipm_sensitivity()} gives the asymptotic
growth rate, the stable stage distribution and elasticities.
}
\usage{
ipm_project(x, years = 10, covariates = NULL, rates = NULL, scenarios = NULL,
  threshold = 1, of = NULL, draws = 2000, seed = NULL)

ipm_sensitivity(x, period = NULL, draws = 2000, seed = NULL)
}
\arguments{
  \item{x}{A fit or a posterior.}
  \item{years}{The number of years.}
  \item{covariates}{A data frame or file with a \code{year} column, or a list that gives each
    covariate one value, a value for each year, or \code{"resample"} to draw past years.}
  \item{rates}{A list that gives rates in the same way, in place of their formulas.}
  \item{scenarios}{Texts such as \code{"phia +5\%, fecundity -10\%"}, which may be named.}
  \item{threshold}{The numbers below which the risk of falling is found. Below 1 is extinction.}
  \item{of}{The sum of stages whose risk is found. By default, all.}
  \item{draws}{The number of trajectories, or of draws of the coefficients.}
  \item{seed}{A whole number. The same seed gives the same result as in Python. By default it is
    drawn from R's generator, so \code{set.seed()} holds.}
  \item{period}{The first and last year over which rates are averaged.}
}
\value{
An \code{ipm_projection}, with the tables \code{table}, \code{risk} and \code{history}, or an
\code{ipm_sensitivity}. See \code{\link{ipm_result}} for its methods.
}
\examples{
\dontrun{
fit <- ipm_fit(ipm_example("lapwing"), "kalman")
ahead <- ipm_project(fit,
  covariates = list(frost = "resample", count_time = 1),
  scenarios = "phia +5\%", threshold = 500
)
plot(ahead, "risk")
}
}
