# R values as the JSON nodes that ipmstan/bridge/from_r.py reads.

# What cannot be written as text is kept in `held$live`, and its node gives its place there.
pack <- function(x, held = new.env()) {
  if (is.null(x)) {
    NULL
  } else if (inherits(x, c("ipm_result", "ipm_input"))) {
    list(type = "object", record = attr(x, "record", exact = TRUE))
  } else if (inherits(x, "python.builtin.object")) {
    list(type = "python", index = hold(x, held))
  } else if (is.function(x)) {
    pack_function(x, held)
  } else {
    pack_data(x, held)
  }
}

pack_data <- function(x, held) {
  if (is.language(x)) {
    pack_column(formula_text(x))
  } else if (is.data.frame(x)) {
    pack_frame(x, names(x), if (.row_names_info(x) > 0) rownames(x))
  } else if (is.matrix(x)) {
    pack_matrix(x)
  } else if (is.list(x)) {
    with_names(list(type = "list", values = unname(lapply(x, pack, held))), x)
  } else {
    with_names(pack_column(x), x)
  }
}

with_names <- function(node, x) {
  if (!is.null(names(x))) node$names <- texts(names(x))
  node
}

pack_frame <- function(columns, names, row_names) {
  list(
    type = "frame", rows = nrow(columns), names = texts(names), row_names = texts(row_names),
    values = unname(lapply(columns, pack_column))
  )
}

pack_matrix <- function(x) {
  if (!is.null(colnames(x))) {
    return(pack_frame(as.data.frame(unname(unclass(x))), colnames(x), rownames(x)))
  }
  list(type = "matrix", dim = dim(x), cells = pack_column(as.vector(x)))
}

pack_column <- function(x) {
  if (inherits(x, c("Date", "POSIXt"))) x <- format(x, "%Y-%m-%d")
  if (inherits(x, "integer64")) x <- as.character(x)
  # scale() gives a matrix of one column, which is as good as a vector.
  if (!is.atomic(x) || length(x) != NROW(x)) {
    refuse("Expected a plain vector or column, not one of class ", class(x)[1], ".")
  }
  if (is.factor(x)) {
    list(type = "factor", values = texts(x), levels = texts(setdiff(levels(x), NA)))
  } else if (is.numeric(x)) {
    # As bytes, which keeps every digit.
    bytes <- writeBin(as.double(x), raw(), endian = "little")
    list(type = typeof(x), bytes = jsonlite::base64_enc(bytes))
  } else if (is.logical(x)) {
    list(type = "logical", values = I(as.vector(x)))
  } else {
    list(type = "character", values = texts(x))
  }
}

pack_function <- function(f, held) {
  run <- function(request) {
    json(tryCatch(
      list(value = pack(do.call(f, from_text(request)))),
      error = function(error) list(error = conditionMessage(error))
    ))
  }
  list(
    type = "function", index = hold(run, held), arguments = texts(names(formals(f))),
    code = deparse1(f)
  )
}

hold <- function(x, held) {
  held$live <- c(held$live, list(x))
  length(held$live) - 1L
}

# A formula is only ever written out, never evaluated. One with no left side gives its right.
formula_text <- function(x) {
  if (is_formula(x, sides = 1)) x <- x[[2]]
  in_full <- function(x) deparse1(x, backtick = TRUE, control = "digits17")
  text <- deparse1(x, backtick = TRUE, control = NULL)
  # Fifteen digits read better, where they lose nothing.
  if (in_full(str2lang(text)) != in_full(x)) text <- in_full(x)
  # R needs quotes round a level such as "first year", and a study does not.
  levels <- gregexpr("\\[[^]]*\\]", text)
  unquoted <- function(level) gsub("[`\"]", "", level)
  regmatches(text, levels) <- lapply(regmatches(text, levels), unquoted)
  text
}

is_formula <- function(x, sides) {
  is.call(x) && identical(x[[1]], as.name("~")) && length(x) == sides + 1
}

texts <- function(x) I(enc2utf8(as.character(x)))

json <- function(node) {
  as.character(jsonlite::toJSON(node, auto_unbox = TRUE, null = "null", na = "null"))
}

to_text <- function(x) {
  held <- new.env()
  node <- pack(x, held)
  if (length(held$live) > 0) refuse("A function is not data.")
  if (is.null(node)) "null" else json(node)
}
