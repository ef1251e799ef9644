# R values from the JSON nodes that ipmstan/bridge/to_r.py writes.

from_text <- function(text) unpack(jsonlite::parse_json(text))

unpack <- function(node) {
  if (is.null(node)) {
    return(NULL)
  }
  values <- node[["values"]]
  x <- switch(node[["type"]],
    double = unpack_numbers(node),
    integer = as.integer(unpack_numbers(node)),
    logical = as.logical(with_na(values)),
    character = as.character(with_na(values)),
    factor = factor(with_na(values), levels = unlist(node[["levels"]])),
    raw = jsonlite::base64_dec(node[["bytes"]]),
    list = lapply(values, unpack),
    frame = structure(
      lapply(values, unpack),
      class = "data.frame", row.names = .set_row_names(node[["rows"]])
    ),
    object = structure(
      unpack(node[["fields"]]),
      class = unlist(node[["class"]]), text = node[["text"]], record = node[["record"]]
    )
  )
  if (!is.null(node[["names"]])) names(x) <- as.character(with_na(node[["names"]]))
  if (!is.null(node[["dim"]])) dim(x) <- unlist(node[["dim"]])
  if (!is.null(node[["dimnames"]])) dimnames(x) <- lapply(node[["dimnames"]], unlist)
  x
}

unpack_numbers <- function(node) {
  bytes <- jsonlite::base64_dec(node[["bytes"]])
  x <- readBin(bytes, "double", n = length(bytes) / 8, endian = "little")
  replace(x, is.na(x), NA_real_)
}

with_na <- function(values) unlist(replace(values, lengths(values) == 0, NA))
