\name{ipm_gof}
\alias{ipm_gof}
\alias{ipm_deviance_test}
\alias{ipm_capture_tests}
\title{Goodness of fit}
\description{
\code{ipm_gof()} simulates matched data at many parameter values. Its p-value is the share of
them that lie further from the model than the real data do. Calibration places that p-value
among those of studies simulated from the fit.

\code{ipm_deviance_test()} places each data set's deviance among those of refitted simulations.
\code{ipm_capture_tests()} gives the tests 3.SR, 3.SM, 2.CT and 2.CL and MARK's deviance; with
\code{replicates}, it also bootstraps c-hat.
}
\usage{
ipm_gof(x, draws = 1000, measures = NULL, data_sets = NULL, pooling = 2,
  calibrate = 0, simulate_from = NULL, kernel = NULL, seed = NULL,
  workers = NULL, executor = NULL, checkpoint = NULL, progress = NULL)

ipm_deviance_test(x, replicates = 500, seed = NULL, workers = NULL,
  executor = NULL, checkpoint = NULL, progress = NULL)

ipm_capture_tests(x, replicates = 0, seed = NULL, workers = NULL,
  executor = NULL, checkpoint = NULL, progress = NULL)
}
\arguments{
  \item{x}{A fit, or for \code{ipm_gof()} also a posterior.}
  \item{draws}{The number of parameter values.}
  \item{measures}{Names among freeman_tukey, pearson, deviance, mape, mpe, smape and
    mahalanobis, or a named list that may hold functions. A function takes a data set's observed
    and expected cells, and their labels if it has an argument \code{cells}. It gives a number,
    or \code{NULL} to pass that data set over. R functions run in R's own process alone.}
  \item{data_sets}{The names of the data sets to check. By default, all.}
  \item{pooling}{Pearson's cells are pooled until they expect this many.}
  \item{calibrate}{The number of studies to simulate, refit and check.}
  \item{simulate_from}{Another fit from which to simulate them.}
  \item{kernel}{A result of \code{\link{ipm_bootstrap}}, from which to draw the parameters.}
  \item{seed}{A whole number. The same seed gives the same result as in Python. By default it is
    drawn from R's generator, so \code{set.seed()} holds.}
  \item{workers}{The number of processes. By default all cores are used if the job is long
    enough. The result does not depend on it.}
  \item{executor}{A Python executor or Dask client made with reticulate, in place of
    \code{workers}.}
  \item{checkpoint}{A file in which replicates are kept, so that an interrupted run resumes. It
    remembers its seed.}
  \item{progress}{Whether to show progress. By default it shows in an interactive session.}
  \item{replicates}{The number of replicate studies.}
}
\value{
An \code{ipm_gof}, \code{ipm_deviance_test} or \code{ipm_capture_tests}, whose main table is
\code{table}. See \code{\link{ipm_result}} for its methods.
}
\examples{
\dontrun{
fit <- ipm_fit(ipm_example("dipper"))
checked <- ipm_gof(fit, draws = 200, calibrate = 50, seed = 1)
plot(checked, "calibration")
ipm_gof(fit, measures = list(largest = function(observed, expected) max(observed - expected)))
}
}
