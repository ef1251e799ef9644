\name{ipm_study}
\alias{ipm_study}
\alias{ipm_read}
\alias{ipm_example}
\alias{ipm_replace}
\alias{update.ipm_study}
\title{Describe a study}
\description{
A study is a life cycle, its rates and its data. \code{ipm_read()} reads a study file, and
\code{ipm_study()} takes the same keys as R objects. Formulas are written out as text and
parsed, never evaluated, so they cannot see R's variables. Text will do in place of any formula.

A study cannot be changed. \code{ipm_replace()} and \code{update()} make a copy with some keys
replaced.
}
\usage{
ipm_study(rates = NULL, stages = NULL, covariates = NULL, factors = NULL,
  initial = "poisson", fixed = NULL, priors = NULL, overdispersed = NULL,
  counts = NULL, recoveries = NULL, recaptures = NULL, productivity = NULL,
  closed = NULL, summaries = NULL, title = "", source = "study")

ipm_read(path)

ipm_example(name, folder = NULL)

ipm_replace(study, ...)

\method{update}{ipm_study}(object, ...)
}
\arguments{
  \item{rates}{A regression for each rate, such as \code{logit(phi) ~ frost}, in a list.}
  \item{stages}{An equation for each stage, such as \code{adult ~ Binomial(yearling + adult,
    phia)}, in a list.}
  \item{covariates}{A data frame or file with a \code{year} column, or the result of
    \code{\link{ipm_covariates}}. Text and factor columns are categorical, and their baseline is
    the first label in sorted order.}
  \item{factors}{Named groups of levels, as in \code{list(sex = c("female", "male"))}.}
  \item{initial}{The first census: \code{"poisson"}, \code{"point"}, \code{"vague"}, or
    distributions such as \code{list(adult ~ Poisson(2300))}.}
  \item{fixed}{Coefficients held at a value, as a named vector.}
  \item{priors}{Priors for sampling, such as \code{list(phi.frost ~ Normal(0, 0.1))}.}
  \item{overdispersed}{The names of survival rates that vary between animals.}
  \item{counts}{A data set from \code{\link{ipm_counts}}, or a list of them. The names of a list
    name its data sets.}
  \item{recoveries}{A data set from \code{\link{ipm_recoveries}}, or a list of them. The names
    of a list name its data sets.}
  \item{recaptures}{A data set from \code{\link{ipm_recaptures}}, or a list of them. The names
    of a list name its data sets.}
  \item{productivity}{A data set from \code{\link{ipm_productivity}}, or a list of them. The
    names of a list name its data sets.}
  \item{closed}{A data set from \code{\link{ipm_closed}}, or a list of them. The names of a list
    name its data sets.}
  \item{summaries}{A data set from \code{\link{ipm_summary}}, or a list of them. The names of a
    list name its data sets.}
  \item{title}{A title.}
  \item{source}{What messages call the study.}
  \item{path}{A study file.}
  \item{name}{An example on simulated data: \code{"lapwing"}, \code{"owl"}, \code{"heron"},
    \code{"growth"}, \code{"dipper"} or \code{"rabbits"}.}
  \item{folder}{A new or empty folder to which to copy the example's files, if you want them.}
  \item{study}{A study, from \code{\link{ipm_study}} or \code{\link{ipm_read}}.}
  \item{...}{The keys to replace. \code{NULL} empties one.}
  \item{object}{A study.}
}
\value{
An \code{ipm_study}: a list with these keys.
}
\examples{
\dontrun{
study <- ipm_study(
  rates = c(logit(phi) ~ 1, log(fecundity) ~ 1),
  stages = N ~ Binomial(N, phi) + Poisson(N * fecundity),
  fixed = c(phi.Intercept = 0.5),
  counts = ipm_counts(
    data.frame(year = 2001:2008, count = c(31, 35, 30, 41, 44, 39, 52, 55)),
    of = ~N, error = "poisson"
  )
)
update(study, rates = c(logit(phi) ~ 1, log(fecundity) ~ year))
ipm_example("owl")
}
}
