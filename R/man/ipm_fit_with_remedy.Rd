\name{ipm_fit_with_remedy}
\alias{ipm_fit_with_remedy}
\title{Keep the observation error away from zero}
\description{
Fits a study whose observation error would otherwise be estimated as zero.
}
\usage{
ipm_fit_with_remedy(study, remedy, method = NULL, engine = "embedded",
  counts = NULL, variance_multiple = NULL, alpha = NULL, folds = NULL,
  neighbours = NULL, replicates = NULL, repeats = NULL, seed = NULL,
  progress = NULL)
}
\arguments{
  \item{study}{A study, from \code{\link{ipm_study}} or \code{\link{ipm_read}}.}
  \item{remedy}{\code{"plug-in"} holds sigma at the scatter about a spline, \code{"penalty"}
    adds \code{alpha} log sigma to the log-likelihood, and \code{"pseudo-replicates"} borrows
    counts from neighbouring years.}
  \item{method}{\code{"kalman"} or \code{"exact"}. By default the exact likelihood is used where
    it applies.}
  \item{engine}{\code{"embedded"}, or \code{"cmdstan"} if CmdStan is installed.}
  \item{counts}{The names of the count data sets to treat. By default, all whose sigma is
    estimated.}
  \item{variance_multiple}{Multiplies the plug-in variance.}
  \item{alpha}{The penalty's weight. Given several or none, cross-validation chooses.}
  \item{folds}{The number of parts in the cross-validation.}
  \item{neighbours}{3 or 5: the years from which pseudo-replicates are drawn.}
  \item{replicates}{The number of pseudo-replicates in each year.}
  \item{repeats}{The number of draws of pseudo-replicates whose fits are averaged.}
  \item{seed}{A whole number. The same seed gives the same result as in Python. By default it is
    drawn from R's generator, so \code{set.seed()} holds.}
  \item{progress}{Whether to show progress. By default it shows in an interactive session.}
}
\value{
An \code{ipm_remedy_fit}. Its \code{meaning} says what its numbers are, and its \code{fit} is an
\code{ipm_fit} at its coefficients. See \code{\link{ipm_result}} for its methods.
}
\examples{
\dontrun{
ipm_fit_with_remedy(ipm_example("lapwing"), "plug-in", method = "kalman")
}
}
