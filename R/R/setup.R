# Finding a Python that has ipmstan, and saying what is wrong with one that has not.

ipm_setup <- function(python = NULL, install = NULL) {
  if (isTRUE(session$hosted)) refuse_python("R is running inside Python, and uses that one.")
  if (!is.null(install)) python <- install_python(install, python)
  setting <- Sys.getenv("RETICULATE_PYTHON")
  found <- start_python(if (is.null(python)) default_python() else given_python(python))
  message("ipmstan ", found$version, " on ", found$python)
  if (nzchar(setting) && !same_python(setting, found$python)) {
    message(
      "RETICULATE_PYTHON named another Python, ", setting, ", and will again in a new session. ",
      "Change or remove it, usually in ~/.Renviron."
    )
  }
  invisible(found$python)
}

python_door <- function() {
  if (is.null(session$door)) start_python(default_python())
  session$door
}

# A Python is tried in a process of its own first, since R can never let go of one it has started.
start_python <- function(choice) {
  running <- running_python()
  if (!is.null(running) && !same_python(running, choice$python)) {
    refuse_python(
      "This R session already uses the Python ", running, ", and cannot change to ",
      choice$python, ". Restart R, and call ipm_setup() before anything else that uses Python."
    )
  }
  choice$version <- probe(choice)
  Sys.setenv(RETICULATE_PYTHON = choice$python)
  bridge <- tryCatch(reticulate::import("ipmstan.bridge"), error = function(error) {
    refuse_choice(choice, paste(
      "R cannot embed it; it may have been built without a shared library.",
      conditionMessage(error)
    ))
  })
  # Python keeps its own copy of the environment, which its workers inherit.
  reticulate::import("os", convert = FALSE)$environ$update(as.list(mend_library_path()))
  session$door <- bridge$answer
  choice
}

running_python <- function() {
  if (isNamespaceLoaded("reticulate") && reticulate::py_available()) reticulate::py_config()$python
}

default_python <- function() {
  places <- list(
    "which this R session already uses" = running_python,
    "named by RETICULATE_PYTHON (often set in ~/.Renviron or by RStudio)" = function() {
      Sys.getenv("RETICULATE_PYTHON")
    },
    "made by ipm_setup()" = function() Filter(dir.exists, own_environment()),
    "chosen by reticulate" = function() if (isNamespaceLoaded("reticulate")) reticulate::py_exe(),
    "the first on the PATH" = python_on_path
  )
  for (origin in names(places)) {
    place <- places[[origin]]()
    if (is_text(place)) {
      return(list(python = executable(place), origin = origin))
    }
  }
  refuse_python("No Python was found. ", how_to_set_up)
}

given_python <- function(python) {
  if (!is_text(python)) refuse("python must be the path of a Python or of a virtual environment.")
  list(python = executable(python), origin = "given to ipm_setup()")
}

is_text <- function(x) is.character(x) && length(x) == 1 && !is.na(x) && nzchar(x)

python_on_path <- function() {
  found <- Sys.which(c("python3", "python"))
  c(unname(found[nzchar(found)]), "")[1]
}

own_environment <- function() file.path(tools::R_user_dir("ipmstan", "data"), "python")

executable <- function(place) {
  place <- path.expand(place)
  if (dir.exists(place)) {
    inside <- file.path(place, c("bin/python", "Scripts/python.exe", "python.exe"))
    place <- inside[which.max(file.exists(inside))]
  } else if (basename(place) == place && nzchar(Sys.which(place))) {
    place <- unname(Sys.which(place))
  }
  # Following the last link would lead out of a virtual environment.
  file.path(normalizePath(dirname(place), "/", mustWork = FALSE), basename(place))
}

same_python <- function(one, other) {
  paths <- c(executable(one), executable(other))
  dirname(paths[1]) == dirname(paths[2]) &&
    length(unique(normalizePath(paths, mustWork = FALSE))) == 1
}

probe_script <- c(
  "import sys",
  "if sys.version_info < (3, 11):",
  "    sys.exit('it is Python %d.%d, and ipmstan needs 3.11 or later.' % sys.version_info[:2])",
  "try:",
  "    import ipmstan.bridge, numpy",
  "except ImportError as error:",
  "    sys.exit('the Python package ipmstan is not installed in it, or is broken (%s).' % error)",
  "print('ipmstan %d %s' % (ipmstan.bridge.PROTOCOL, ipmstan.__version__))"
)

# Gives the version of the Python package.
probe <- function(choice) {
  if (!file.exists(choice$python)) {
    refuse_choice(choice, "it does not exist. It may have been moved, removed or upgraded.")
  }
  said <- run_python(choice$python, "-", input = probe_script)
  words <- unlist(strsplit(grep("^ipmstan [0-9]+ ", said, value = TRUE), " "))
  if (length(words) != 3) {
    refuse_choice(choice, c("it does not run as Python.", said)[length(said) + 1])
  }
  if (words[2] != protocol) {
    refuse_choice(choice, paste0(
      "its ipmstan, ", words[3], ", does not match this R package, ",
      getNamespaceVersion("ipmstan"), ". Install both from one release."
    ))
  }
  words[3]
}

# R puts the system's library folders first. A Python from pyenv, say, would then start on the
# system's libpython, and lose modules such as ssl. They are searched in the end anyway.
mend_library_path <- function() {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  is_system <- grepl("^(/usr)?/lib(64|/[^/]+-linux-[^/]+)?/?$", folders)
  path <- c(LD_LIBRARY_PATH = paste(folders[!is_system], collapse = ":"))
  if (any(is_system)) Sys.setenv(LD_LIBRARY_PATH = path)
  path
}

run_python <- function(python, arguments, input = NULL) {
  mend_library_path()
  tryCatch(
    suppressWarnings(
      system2(python, shQuote(arguments), stdout = TRUE, stderr = TRUE, input = input)
    ),
    error = function(error) structure(character(), status = 1)
  )
}

install_python <- function(install, python) {
  if (!is_text(install) || startsWith(install, "-")) {
    refuse("install must be the folder, wheel or git URL from which to install ipmstan.")
  }
  if (!is.null(session$door)) refuse_python("Python is in use. Restart R before installing.")
  step <- function(python, arguments) {
    said <- run_python(python, arguments)
    if (!is.null(attr(said, "status"))) {
      refuse_python("Installing with ", python, " failed.\n", paste(said, collapse = "\n"))
    }
  }
  folder <- own_environment()
  is_new <- !dir.exists(folder)
  if (is.null(python)) python <- python_on_path()
  if (!nzchar(python)) refuse_python("No Python was found. Install Python 3.11 or later.")
  # A half-made environment would be taken up by every later session.
  on.exit(if (is_new) unlink(folder, recursive = TRUE))
  message("Installing the Python package in ", folder)
  if (!file.exists(executable(folder)) || is_new) {
    step(given_python(python)$python, c("-m", "venv", "--clear", folder))
  }
  step(executable(folder), c("-m", "pip", "install", "--quiet", "--upgrade", path.expand(install)))
  is_new <- FALSE
  folder
}

how_to_set_up <- paste(
  "Call ipm_setup(python = ) with a Python that has ipmstan, or ipm_setup(install = ) with the",
  "folder, wheel or git URL of ipmstan to make one."
)

refuse_choice <- function(choice, cause) {
  refuse_python(
    "The Python ", choice$python, ", ", choice$origin, ", cannot be used: ", cause, "\n",
    how_to_set_up
  )
}

refuse_python <- function(...) refuse(..., kind = "setup")
