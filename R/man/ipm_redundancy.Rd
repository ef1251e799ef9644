\name{ipm_redundancy}
\alias{ipm_redundancy}
\alias{ipm_clone_data}
\title{What the data can estimate}
\description{
\code{ipm_redundancy()} finds the rank of the model at its estimates, and the coefficients that
are confounded. \code{ipm_clone_data()} samples the posterior with copies of the data: a
coefficient is estimable if its variance falls in proportion.
}
\usage{
ipm_redundancy(x)

ipm_clone_data(study, clones = c(1, 4, 16), method = "kalman",
  engine = "embedded", chains = 4, draws = 500, seed = NULL, progress = NULL)
}
\arguments{
  \item{x}{A fit.}
  \item{study}{A study, from \code{\link{ipm_study}} or \code{\link{ipm_read}}.}
  \item{clones}{The numbers of copies.}
  \item{method}{\code{"kalman"} or \code{"exact"}.}
  \item{engine}{\code{"embedded"}, or \code{"cmdstan"} if CmdStan is installed.}
  \item{chains}{The number of chains.}
  \item{draws}{The number of draws in each chain.}
  \item{seed}{A whole number. The same seed gives the same result as in Python. By default it is
    drawn from R's generator, so \code{set.seed()} holds.}
  \item{progress}{Whether to show progress. By default it shows in an interactive session.}
}
\value{
An \code{ipm_redundancy} or an \code{ipm_cloning}. See \code{\link{ipm_result}} for its methods.
}
\examples{
\dontrun{
ipm_redundancy(ipm_fit(ipm_example("dipper")))
}
}
