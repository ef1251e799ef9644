\name{ipm_result}
\alias{ipm_result}
\alias{print.ipm_result}
\alias{summary.ipm_result}
\alias{as.data.frame.ipm_result}
\alias{tidy.ipm_result}
\alias{coef.ipm_result}
\alias{vcov.ipm_result}
\alias{confint.ipm_result}
\alias{logLik.ipm_result}
\alias{predict.ipm_result}
\alias{residuals.ipm_result}
\alias{plot.ipm_result}
\alias{tidy}
\title{Methods for results}
\description{
Every result is a plain list of data frames and values, under their Python names. It carries a
record from which Python can take it up again, so it can be plotted and checked after
\code{saveRDS()} and a restart. Changing the list does not change that record.

Of these methods only \code{plot()} needs Python. A method that a result cannot support gives an
error. For \code{simulate()}, see \code{\link{ipm_simulation_study}}.
}
\usage{
\method{print}{ipm_result}(x, ...)

\method{summary}{ipm_result}(object, ...)

\method{as.data.frame}{ipm_result}(x, ...)

\method{tidy}{ipm_result}(x, what = NULL, ...)

\method{coef}{ipm_result}(object, ...)

\method{vcov}{ipm_result}(object, ...)

\method{confint}{ipm_result}(object, parm, level = 0.95, ...)

\method{logLik}{ipm_result}(object, ...)

\method{predict}{ipm_result}(object, what = "abundance", ...)

\method{residuals}{ipm_result}(object, ...)

\method{plot}{ipm_result}(x, what = NULL, ..., path = NULL)
}
\arguments{
  \item{x}{A result.}
  \item{...}{For \code{plot()}, options of the plot: \code{coefficients} chooses those shown by
    \code{"trace"} and \code{"posterior"}.}
  \item{object}{A result.}
  \item{what}{For \code{tidy()}, the name of a table. For \code{predict()}, \code{"abundance"},
    \code{"rates"} or \code{"growth_rates"}. For \code{plot()}, a plot other than the main one.}
  \item{parm}{Coefficients, by name or number.}
  \item{level}{Must be 0.95.}
  \item{path}{A \code{.png}, \code{.pdf} or \code{.svg} file to write in place of drawing. On
    R's own devices a plot is an image.}
}
\details{
The other plots are: of a fit, counts, rates and thresholds; of a posterior, counts, rates,
trace and posterior; of goodness of fit, calibration, residuals and expected; of a comparison,
rates; of a profile, curves; of a projection, risk; and of a simulation study, coverage.
}
\value{
\code{as.data.frame()} gives the main table, and \code{tidy()} the same with broom's column
names. \code{coef()} gives estimates, posterior means or prior medians. \code{confint()} gives
95\% intervals. \code{logLik()}, and so \code{AIC()}, is for fits.

\code{predict()} gives a table by year, with intervals. \code{residuals()} gives a fit's table
of standardised prediction errors of the counts, or the cells of an \code{ipm_gof}.
}
\examples{
\dontrun{
fit <- ipm_fit(ipm_example("lapwing"), "kalman")
confint(fit, "phia.frost")
predict(fit, "growth_rates")
plot(fit, "rates", path = tempfile(fileext = ".pdf"))
}
}
