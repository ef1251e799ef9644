\name{ipm_export}
\alias{ipm_export}
\alias{ipm_read_cmdstan}
\title{Use plain CmdStan}
\description{
\code{ipm_export()} writes a Stan program, its data and starting values.
\code{ipm_read_cmdstan()} reads what CmdStan makes of them.
}
\usage{
ipm_export(study, folder, method = NULL, seed = 1, progress = NULL)

ipm_read_cmdstan(folder, output, seed = NULL, progress = NULL)
}
\arguments{
  \item{study}{A study, from \code{\link{ipm_study}} or \code{\link{ipm_read}}.}
  \item{folder}{The folder of the export.}
  \item{method}{\code{"kalman"} or \code{"exact"}. By default the exact likelihood is used where
    it applies.}
  \item{seed}{A whole number. The same seed gives the same result as in Python. By default it is
    drawn from R's generator, so \code{set.seed()} holds.}
  \item{progress}{Whether to show progress. By default it shows in an interactive session.}
  \item{output}{CmdStan's CSV files. Their names may have wildcards.}
}
\value{
\code{ipm_export()} shows its instructions and gives them invisibly. \code{ipm_read_cmdstan()}
gives a posterior for the output of \code{sample}, and a fit for that of \code{optimize}.
}
\examples{
\dontrun{
ipm_export(ipm_example("dipper"), tempfile())
}
}
