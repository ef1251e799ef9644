fake_python <- function(says) {
  path <- tempfile()
  writeLines(c("#!/bin/sh", "cat > /dev/null", paste("echo", shQuote(says))), path)
  Sys.chmod(path, "755")
  list(python = path, origin = "given to ipm_setup()")
}

test_that("the package loads without Python, and a stale setting is explained and mended", {
  need_python()
  said <- in_new_r(env = c(RETICULATE_PYTHON = file.path(tempfile(), "python")), bquote({
    tryCatch(ipm_example("dipper"), ipm_setup_error = function(error) cat(conditionMessage(error)))
    ipm_setup(.(reticulate::py_config()$python))
    print(ipm_example("dipper"))
  }))
  expect_match(said, "named by RETICULATE_PYTHON.*does not exist")
  expect_match(said, "will again in a new session")
  expect_match(said, "logit(phi) ~ flood", fixed = TRUE)
})

test_that("a Python without ipmstan, or with another release of it, is explained", {
  need_python()
  need(.Platform$OS.type == "unix", "the stand-in for Python is a shell script")
  bare <- withr::local_tempdir()
  run_python(reticulate::py_config()$python, c("-m", "venv", "--without-pip", bare))
  withr::local_envvar(PYTHONPATH = NA)
  withr::local_dir(bare)
  expect_error(probe(given_python(bare)), "is not installed in it", class = "ipm_setup_error")
  expect_error(probe(fake_python("ipmstan 99 9.0")), "9.0, does not match this R package")
  expect_error(ipm_setup(bare), "Restart R", class = "ipm_setup_error")
  expect_input_error(ipm_setup(python = 3), "path of a Python")
})
