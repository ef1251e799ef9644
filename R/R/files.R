# Files that Python, the command line and CmdStan share.

ipm_report <- function(x, path = NULL, gof = TRUE, draws = 1000, calibrate = 0, seed = NULL,
                       workers = NULL, progress = NULL) {
  page <- forward("report")
  if (is.null(path)) page else invisible(page)
}

ipm_save <- function(x, path) {
  forward("save")
  invisible(path)
}

ipm_load <- function(path) forward("load")

ipm_export <- function(study, folder, method = NULL, seed = 1, progress = NULL) {
  instructions <- forward("export")
  message(instructions)
  invisible(instructions)
}

ipm_read_cmdstan <- function(folder, output, seed = NULL, progress = NULL) forward("read_cmdstan")
