# Calls to Python, and the conditions that come back.

# ipmstan/bridge/__init__.py states the same number.
protocol <- 1L

session <- new.env(parent = emptyenv())

path_arguments <- c("path", "folder", "output", "checkpoint", "data", "covariates")

# Elsewhere a vector's names are an accident, as in threshold = quantile(counts, 0.1).
arguments_with_names <- c(
  "bounds", "coefficients", "columns", "covariates", "factors", "fixed", "initial", "measures",
  "methods", "priors", "rates", "scenarios", "start", "strides", "truth"
)

# Calls the Python function or method `name` with the arguments of the R function that calls this.
# The first of them is the method's object if it is named study or x.
forward <- function(name) {
  frame <- parent.frame()
  names <- names(formals(sys.function(sys.parent())))
  arguments <- lapply(stats::setNames(nm = names), get, envir = frame)
  names(arguments)[names == "study"] <- "x"
  ask(name, arguments)
}

ask <- function(name, arguments) {
  held <- new.env()
  request <- json(list(call = name, arguments = pack(with_r_habits(arguments), held)))
  reply <- jsonlite::parse_json(python_door()(request, as.list(held$live)))
  for (message in reply[["warnings"]]) caution(message, "python")
  error <- reply[["error"]]
  if (!is.null(error)) refuse(error[["message"]], kind = error[["kind"]], trace = error[["trace"]])
  value <- unpack(reply[["value"]])
  if (inherits(value, "ipm_result")) {
    Map(caution, value$warnings$message, value$warnings$code, value$warnings$parameters)
  }
  value
}

# R users expect ~ in a path, progress in any console, and set.seed() to hold.
with_r_habits <- function(arguments) {
  for (name in intersect(path_arguments, names(arguments))) {
    if (is.character(arguments[[name]])) arguments[[name]][] <- path.expand(arguments[[name]])
  }
  for (name in setdiff(names(Filter(is.vector, arguments)), arguments_with_names)) {
    if (is.atomic(arguments[[name]])) names(arguments[[name]]) <- NULL
  }
  unset <- names(Filter(is.null, arguments))
  if ("progress" %in% unset && interactive()) arguments$progress <- TRUE
  # A checkpoint remembers its own seed.
  if ("seed" %in% unset && is.null(arguments[["checkpoint"]])) {
    arguments$seed <- sample.int(.Machine$integer.max, 1)
  }
  arguments
}

refuse <- function(..., kind = "input", trace = NULL) {
  class <- c(paste0("ipm_", kind, "_error"), "ipm_error")
  stop(errorCondition(paste0(...), trace_text = trace, class = class))
}

caution <- function(message, code, parameters = character()) {
  class <- c(paste0("ipm_", code, "_warning"), "ipm_warning")
  warning(warningCondition(message, code = code, parameters = parameters, class = class))
}

# The rest serves ipmstan/r.py, when R runs inside Python.

use_host <- function(answer) {
  session$door <- answer
  session$hosted <- TRUE
  invisible()
}

attempt <- function(name, arguments) {
  tryCatch(
    list(value = do.call(name, arguments, quote = TRUE)),
    error = function(error) list(error = conditionMessage(error))
  )
}

rds_base64 <- function(x) {
  path <- tempfile()
  on.exit(unlink(path))
  saveRDS(x, path)
  jsonlite::base64_enc(readBin(path, "raw", file.size(path)))
}
