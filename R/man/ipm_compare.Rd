\name{ipm_compare}
\alias{ipm_compare}
\alias{ipm_fit_grid}
\alias{ipm_likelihood_ratio}
\title{Compare models}
\description{
\code{ipm_compare()} ranks fits to the same data, and averages their rates.
\code{ipm_fit_grid()} first fits every combination of some formulas.
}
\usage{
ipm_compare(..., fits = NULL, criterion = NULL, c_hat = 1, sample_size = NULL)

ipm_fit_grid(study, rates, method = NULL, engine = "embedded", criterion = NULL,
  c_hat = 1, sample_size = NULL, workers = NULL, executor = NULL,
  checkpoint = NULL, progress = NULL)

ipm_likelihood_ratio(x, simpler, general, assume_nested = FALSE)
}
\arguments{
  \item{...}{Fits, named by their argument or their variable, or one list of them.}
  \item{fits}{A list of fits.}
  \item{criterion}{\code{"aic"} or \code{"aicc"}. By default it is AICc where there is a sample
    size.}
  \item{c_hat}{Overdispersion. Above 1, the criterion becomes QAIC or QAICc.}
  \item{sample_size}{The sample size for AICc. In a study of marked animals alone it is the
    number of releases.}
  \item{study}{A study, from \code{\link{ipm_study}} or \code{\link{ipm_read}}.}
  \item{rates}{A list, by rate, of the right sides or whole formulas to try.}
  \item{method}{\code{"kalman"} or \code{"exact"}. By default the exact likelihood is used where
    it applies.}
  \item{engine}{\code{"embedded"}, or \code{"cmdstan"} if CmdStan is installed.}
  \item{workers}{The number of processes. By default all cores are used if the job is long
    enough. The result does not depend on it.}
  \item{executor}{A Python executor or Dask client made with reticulate, in place of
    \code{workers}.}
  \item{checkpoint}{A file in which replicates are kept, so that an interrupted run resumes. It
    remembers its seed.}
  \item{progress}{Whether to show progress. By default it shows in an interactive session.}
  \item{x}{A comparison.}
  \item{simpler}{The name of the simpler model.}
  \item{general}{The name of the more general model.}
  \item{assume_nested}{Whether to test models that cannot be shown to be nested.}
}
\value{
An \code{ipm_comparison}, with the tables \code{table}, \code{tests}, \code{rates},
\code{abundance} and \code{coefficients}, and the fits in \code{fits} and \code{best}. See
\code{\link{ipm_result}} for its methods. \code{ipm_likelihood_ratio()} gives a data frame of
one row.
}
\examples{
\dontrun{
grid <- ipm_fit_grid(ipm_example("dipper"), list(phi = c(~1, ~flood), p = c(~1, ~sex)))
predict(grid, "rates")
ipm_compare(grid$fits[1:2], c_hat = 1.2)
}
}
