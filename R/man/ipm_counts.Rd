\name{ipm_counts}
\alias{ipm_counts}
\alias{ipm_recoveries}
\alias{ipm_recaptures}
\alias{ipm_productivity}
\alias{ipm_closed}
\alias{ipm_summary}
\alias{ipm_covariates}
\title{Data sets}
\description{
Each reads and checks one table of field data, and names the rates that explain it. A rate is
given as text, as a one-sided formula such as \code{~ phi[first, female]}, or as a number.
}
\usage{
ipm_counts(data, of, error = "normal", detection = NULL, name = NULL,
  sheet = NULL, columns = NULL, encoding = NULL, decimal = NULL)

ipm_recoveries(data, survival, reporting, first_year = NULL, groups = NULL,
  ages = NULL, intervals = NULL, individual_covariates = NULL, year_start = 1,
  day_first = NULL, name = NULL, sheet = NULL, columns = NULL, encoding = NULL,
  decimal = NULL)

ipm_recaptures(data, survival, recapture, first_year = NULL, groups = NULL,
  ages = NULL, intervals = NULL, individual_covariates = NULL, live_dead = NULL,
  year_start = 1, day_first = NULL, name = NULL, sheet = NULL, columns = NULL,
  encoding = NULL, decimal = NULL)

ipm_productivity(data, rate, name = NULL, sheet = NULL, columns = NULL,
  encoding = NULL, decimal = NULL)

ipm_closed(data, capture, recapture = NULL, mixture = NULL, first_year = NULL,
  groups = NULL, individual_covariates = NULL, day_first = NULL, name = NULL,
  sheet = NULL, columns = NULL, encoding = NULL, decimal = NULL)

ipm_summary(data, name = NULL, sheet = NULL, columns = NULL, encoding = NULL,
  decimal = NULL)

ipm_covariates(data, sheet = NULL, columns = NULL, encoding = NULL,
  decimal = NULL)
}
\arguments{
  \item{data}{A data frame, a matrix or the path of a file. Capture histories may also be a
    character vector.}
  \item{of}{The stage, or sum of stages, that is counted.}
  \item{error}{\code{"normal"}, \code{"lognormal"} or \code{"poisson"}.}
  \item{detection}{The share of animals that is counted, if not all are.}
  \item{name}{The data set's name. By default it is the file's stem, or else its kind.}
  \item{sheet}{The sheet of an Excel workbook.}
  \item{columns}{Your names for the columns, as in \code{c(year = "Season")}.}
  \item{encoding}{The encoding of a text file, if it is unusual.}
  \item{decimal}{The decimal mark, \code{"."} or \code{","}, where a file leaves it unclear.}
  \item{survival}{A rate for each year since marking. The last holds for all later years.}
  \item{reporting}{The chance that a dead animal is reported.}
  \item{first_year}{The year of the first occasion, if the data have no years.}
  \item{groups}{The levels of a MARK file's frequency columns, or the labels in the column
    \code{group}.}
  \item{ages}{The labels in the column \code{age}, in the order of \code{survival}.}
  \item{intervals}{The length of each interval, in years.}
  \item{individual_covariates}{The number of individual covariates in a MARK file. They are not
    used.}
  \item{year_start}{The month in which a year starts, for data with dates.}
  \item{day_first}{Whether dates written as text have the day before the month.}
  \item{recapture}{The chance of recapture.}
  \item{live_dead}{Whether histories come as live-dead pairs.}
  \item{rate}{The expected number of young per brood.}
  \item{capture}{The chance of first capture, or two for a mixture of two classes.}
  \item{mixture}{The share of the first class.}
}
\details{
Counts have the columns \code{year} and \code{count}, and optionally \code{replicate} and
\code{series}. Productivity has \code{year}, \code{broods} and \code{young}. An m-array has
\code{year}, \code{ringed} or \code{released}, and a column for each year; a matrix may have its
years as row names. Recoveries, recaptures and closed populations also take capture histories,
or a row for each capture. A summary of another analysis has \code{coefficient},
\code{estimate}, and \code{se} or a covariance column for each coefficient.
}
\value{
An \code{ipm_data_set} or \code{ipm_covariates}, for \code{\link{ipm_study}}.
}
\examples{
\dontrun{
ipm_counts(data.frame(year = 2001:2003, count = c(31, NA, 30)), of = ~ yearling + adult)
ipm_recaptures(c("101", "110", "011"), survival = ~phi, recapture = ~p, first_year = 2001)
}
}
