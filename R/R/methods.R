# The usual methods. They only pick from what Python worked out, so all but plot need no Python.

print_text <- function(x, ...) {
  cat(attr(x, "text"), "\n", sep = "")
  invisible(x)
}

# The default would run the objects' fields together.
gather <- function(...) {
  do.call(c, lapply(list(...), function(x) if (is.object(x)) list(x) else x), quote = TRUE)
}

summary.ipm_result <- function(object, ...) {
  structure(
    list(table = as.data.frame(object), warnings = object$warnings),
    class = "summary.ipm_result", text = attr(object, "text")
  )
}

coef.summary.ipm_result <- function(object, ...) object$table

main_table <- function(x, ...) {
  if (inherits(x, c("ipm_fit", "ipm_posterior", "ipm_remedy_fit"))) x$coefficients else x$table
}

tidy.ipm_result <- function(x, what = NULL, ...) {
  table <- if (is.null(what)) main_table(x) else part(x, what)
  if (!is.data.frame(table)) refuse("'", what, "' is not a table.")
  broom <- c(
    coefficient = "term", se = "std.error", lower = "conf.low", upper = "conf.high",
    p = "p.value"
  )
  if (inherits(x, "ipm_posterior")) broom <- c(broom, mean = "estimate", sd = "std.error")
  renamed <- names(table) %in% names(broom)
  names(table)[renamed] <- broom[names(table)[renamed]]
  table
}

coef.ipm_result <- function(object, ...) {
  table <- coefficient_table(object)
  column <- intersect(c("estimate", "median", "mean"), names(table))[1]
  stats::setNames(table[[column]], table$coefficient)
}

confint.ipm_result <- function(object, parm, level = 0.95, ...) {
  if (!isTRUE(all.equal(level, 0.95))) refuse("Intervals are 95%, so level must be 0.95.")
  table <- coefficient_table(object, c("lower", "upper"))
  limits <- cbind("2.5 %" = table$lower, "97.5 %" = table$upper)
  rownames(limits) <- table$coefficient
  if (missing(parm)) {
    return(limits)
  }
  unknown <- setdiff(parm, if (is.character(parm)) table$coefficient)
  if (is.character(parm) && length(unknown) > 0) {
    refuse("There is no coefficient '", unknown[1], "'. Valid names: ", toString(rownames(limits)))
  }
  limits[parm, , drop = FALSE]
}

coefficient_table <- function(x, columns = NULL) {
  table <- if (inherits(x, "ipm_profile")) x$intervals else main_table(x)
  if (!all(c("coefficient", columns) %in% names(table)) || inherits(x, without_estimates)) {
    refuse("An ", class(x)[1], " has no such estimates of the coefficients.")
  }
  table
}

without_estimates <- c("ipm_redundancy", "ipm_simulation_study")

# It lines up with coef(), so a coefficient that was not estimated has NA.
vcov.ipm_result <- function(object, ...) {
  covariance <- part(object, "covariance")
  names <- names(coef(object))
  at <- match(names, rownames(covariance))
  matrix(covariance[at, at], length(at), dimnames = list(names, names))
}

logLik.ipm_result <- function(object, ...) {
  structure(part(object, "loglik"), df = part(object, "n_parameters"), class = "logLik")
}

predict.ipm_result <- function(object, what = "abundance", ...) {
  if (...length() > 0 || !isTRUE(what %in% c("abundance", "rates", "growth_rates"))) {
    refuse(
      "predict() takes only what: \"abundance\", \"rates\" or \"growth_rates\". ",
      "For other years or covariates, use ipm_project()."
    )
  }
  part(fit_within(object), what)
}

residuals.ipm_result <- function(object, ...) {
  if (inherits(object, "ipm_gof")) object$cells else part(fit_within(object), "residuals")
}

fit_within <- function(x) if (inherits(x, "ipm_remedy_fit")) x$fit else x

part <- function(x, name) {
  if (!is_text(name) || is.null(x[[name]])) {
    refuse("An ", class(x)[1], " has no '", toString(name), "'. It has: ", toString(names(x)), ".")
  }
  x[[name]]
}

plot.ipm_result <- function(x, what = NULL, ..., path = NULL) {
  bytes <- ask("plot", list(x = x, what = what, path = path, ...))
  if (is.null(path)) {
    image <- png::readPNG(bytes, native = TRUE)
    before <- graphics::par(mar = rep(0, 4))
    on.exit(graphics::par(before))
    graphics::plot.new()
    graphics::plot.window(c(0, ncol(image)), c(0, nrow(image)), xaxs = "i", yaxs = "i", asp = 1)
    graphics::rasterImage(image, 0, 0, ncol(image), nrow(image))
  }
  invisible(x)
}
