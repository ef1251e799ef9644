\name{ipm_report}
\alias{ipm_report}
\alias{ipm_save}
\alias{ipm_load}
\title{Write a report, or save a result}
\description{
\code{ipm_report()} makes one self-contained HTML page. \code{ipm_save()} writes the JSON file
that Python also reads and writes, and \code{ipm_load()} opens one. Within R, \code{saveRDS()}
serves for every result.
}
\usage{
ipm_report(x, path = NULL, gof = TRUE, draws = 1000, calibrate = 0, seed = NULL,
  workers = NULL, progress = NULL)

ipm_save(x, path)

ipm_load(path)
}
\arguments{
  \item{x}{A fit or a posterior.}
  \item{path}{A file.}
  \item{gof}{Whether to check the goodness of fit, or a result of \code{\link{ipm_gof}} to
    show.}
  \item{draws}{As in \code{\link{ipm_gof}}.}
  \item{calibrate}{As in \code{\link{ipm_gof}}.}
  \item{seed}{A whole number. The same seed gives the same result as in Python. By default it is
    drawn from R's generator, so \code{set.seed()} holds.}
  \item{workers}{The number of processes. By default all cores are used if the job is long
    enough. The result does not depend on it.}
  \item{progress}{Whether to show progress. By default it shows in an interactive session.}
}
\value{
\code{ipm_report()} gives the page as text, invisibly if it is written to \code{path}.
\code{ipm_save()} gives the path, invisibly. \code{ipm_load()} gives a fit or a posterior.
}
\examples{
\dontrun{
fit <- ipm_fit(ipm_example("dipper"))
ipm_report(fit, tempfile(fileext = ".html"), seed = 1)
}
}
