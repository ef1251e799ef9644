\name{ipm_setup}
\alias{ipm_setup}
\title{Set Python up}
\description{
Chooses or makes the Python that does the work, checks it, and starts it. If it will not do, the
error says where the choice came from and what is wrong.
}
\usage{
ipm_setup(python = NULL, install = NULL)
}
\arguments{
  \item{python}{The path of a Python 3.11 or later that has ipmstan, or of its virtual
    environment. With \code{install}, the Python from which to make the environment.}
  \item{install}{The folder, wheel or git URL from which pip is to install the Python package.
    It goes in a virtual environment under \code{tools::R_user_dir("ipmstan")}, which later
    sessions find by themselves.}
}
\details{
Without this call, the first function that needs Python takes the first of: the Python already
running in this session; the one in the environment variable \code{RETICULATE_PYTHON}; the
environment made by \code{install}; reticulate's choice, if reticulate is loaded; and
\code{python3} on the path.
}
\value{
The path of the Python, invisibly.
}
\examples{
\dontrun{
ipm_setup(install = "~/ipmstan")  # once, from a copy of the project
ipm_setup(python = "~/envs/ipmstan")
}
}
