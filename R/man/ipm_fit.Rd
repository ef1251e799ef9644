\name{ipm_fit}
\alias{ipm_fit}
\alias{ipm_fit_by_stride}
\title{Fit by maximum likelihood}
\description{
\code{ipm_fit()} maximises the joint likelihood of all the data. \code{ipm_fit_by_stride()}
shows how the exact fit depends on the stride of its lattice.
}
\usage{
ipm_fit(study, method = NULL, engine = "embedded", start = NULL, strides = NULL,
  bounds = NULL)

ipm_fit_by_stride(study, strides, bounds = NULL, engine = "embedded")
}
\arguments{
  \item{study}{A study, from \code{\link{ipm_study}} or \code{\link{ipm_read}}.}
  \item{method}{\code{"kalman"} or \code{"exact"}. By default the exact likelihood is used where
    it applies.}
  \item{engine}{\code{"embedded"}, or \code{"cmdstan"} if CmdStan is installed.}
  \item{start}{Starting values, as a named vector. Not normally needed.}
  \item{strides}{The lattice's strides, named by stage. Not normally needed. For
    \code{ipm_fit_by_stride()}, the strides to try: numbers, or a list of such vectors.}
  \item{bounds}{The least and greatest number on the exact likelihood's lattice, as a list by
    stage. Not normally needed.}
}
\value{
An \code{ipm_fit}, with the tables \code{coefficients}, \code{rates}, \code{abundance},
\code{growth_rates}, \code{residuals}, \code{thresholds} and \code{warnings}, and \code{loglik},
\code{aic}, \code{converged}, \code{components}, \code{covariance} and \code{study}. See
\code{\link{ipm_result}} for its methods.

\code{ipm_fit_by_stride()} gives a data frame.
}
\examples{
\dontrun{
fit <- ipm_fit(ipm_example("lapwing"), method = "kalman")
tidy(fit)
plot(fit, "rates")
}
}
