\name{ipm_bootstrap}
\alias{ipm_bootstrap}
\alias{ipm_profile}
\title{Bootstrap and profile intervals}
\description{
Intervals that do not rest on the Hessian: from refits of replicate studies, or from the
likelihood with one or two coefficients held.
}
\usage{
ipm_bootstrap(x, replicates = 500, kind = "parametric", seed = NULL,
  workers = NULL, executor = NULL, checkpoint = NULL, progress = NULL)

ipm_profile(x, coefficient, second = NULL, values = NULL, points = NULL,
  engine = "embedded", progress = NULL)
}
\arguments{
  \item{x}{A fit.}
  \item{replicates}{The number of replicate studies.}
  \item{kind}{\code{"parametric"} or \code{"nonparametric"}.}
  \item{seed}{A whole number. The same seed gives the same result as in Python. By default it is
    drawn from R's generator, so \code{set.seed()} holds.}
  \item{workers}{The number of processes. By default all cores are used if the job is long
    enough. The result does not depend on it.}
  \item{executor}{A Python executor or Dask client made with reticulate, in place of
    \code{workers}.}
  \item{checkpoint}{A file in which replicates are kept, so that an interrupted run resumes. It
    remembers its seed.}
  \item{progress}{Whether to show progress. By default it shows in an interactive session.}
  \item{coefficient}{The name of a coefficient.}
  \item{second}{A second coefficient, for a joint profile.}
  \item{values}{The values at which to hold the coefficient, or a list of them by coefficient.}
  \item{points}{The number of values along each side of a joint profile.}
  \item{engine}{\code{"embedded"}, or \code{"cmdstan"} if CmdStan is installed.}
}
\value{
An \code{ipm_bootstrap} or an \code{ipm_profile}. \code{confint()} gives the intervals of
either. See \code{\link{ipm_result}} for its methods.
}
\examples{
\dontrun{
fit <- ipm_fit(ipm_example("dipper"))
confint(ipm_bootstrap(fit, replicates = 100, seed = 1))
plot(ipm_profile(fit, "phi.flood"))
}
}
