\name{ipmstan-package}
\alias{ipmstan-package}
\alias{ipmstan}
\title{Integrated population models on Stan}
\description{
Joins counts with ringing and nest records in one likelihood. The work is done by the Python
package of the same name: see \code{\link{ipm_setup}}.

Describe a study with \code{\link{ipm_study}} or \code{\link{ipm_read}}. Fit it with
\code{\link{ipm_fit}} or \code{\link{ipm_sample}}, check it with \code{\link{ipm_gof}}, rank
models with \code{\link{ipm_compare}}, look ahead with \code{\link{ipm_project}} and write it up
with \code{\link{ipm_report}}. Results are plain lists: see \code{\link{ipm_result}}.
}
\details{
Errors have the class \code{ipm_error}, and one of \code{ipm_input_error},
\code{ipm_convergence_error}, \code{ipm_setup_error} and \code{ipm_python_error}. The last is a
fault in the software, and has Python's traceback in \code{trace_text}.

Each warning of a result is signalled when the result is made, with the classes
\code{ipm_warning} and \code{ipm_<code>_warning}, such as \code{ipm_boundary_warning}, and the
fields \code{code} and \code{parameters}. It also stays in the result's table \code{warnings}.
}
