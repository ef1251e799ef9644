test_that("R gives the same lapwing fit and the same seeded p-values as Python", {
  need_python()
  path <- shared_study("lapwing/study.toml")
  python <- in_python(c(
    "import ipmstan, json, sys",
    "study = ipmstan.read_study(sys.argv[1])",
    "exact, kalman = study.fit(), study.fit('kalman')",
    "gof = kalman.gof(draws=100, calibrate=4, seed=7, workers=1).table",
    "print(json.dumps({'loglik': exact.loglik, 'p': list(gof.p), 'pc': list(gof.calibrated),",
    "    'estimate': list(exact.coefficients.estimate), 'se': list(exact.coefficients.se),",
    "    'exact_p': list(exact.gof(draws=100, seed=3).table.p)}))"
  ), path)
  study <- ipm_read(path)
  exact <- quietly(ipm_fit(study))
  expect_identical(exact$method, "exact")
  expect_equal(exact$loglik, python$loglik, tolerance = 1e-12)
  expect_equal(unname(coef(exact)), python$estimate, tolerance = 1e-8)
  expect_equal(exact$coefficients$se, python$se, tolerance = 1e-6)
  expect_identical(quietly(ipm_gof(exact, draws = 100, seed = 3))$table$p, python$exact_p)

  kalman <- quietly(ipm_fit(study, "kalman"))
  expect_lt(abs(kalman$loglik + 7379.3521), 0.002)
  gof <- quietly(ipm_gof(kalman, draws = 100, calibrate = 4, seed = 7, workers = 1))
  expect_identical(gof$table$p, python$p)
  expect_identical(gof$table$calibrated, python$pc)
})

test_that("every Python call is here, with the same arguments and defaults", {
  need_python()
  calls <- in_python(c(
    "import inspect, ipmstan, json",
    "from ipmstan.lazy import LazyMethod",
    "calls = {name: getattr(ipmstan, name) for name in ipmstan.__all__}",
    "calls['fit'] = ipmstan.Study.fit",
    "for owner in (ipmstan.Study, ipmstan.Fit, ipmstan.Posterior):",
    "    for name, each in vars(owner).items():",
    "        if isinstance(each, LazyMethod):",
    "            calls[name] = getattr(owner, name)",
    "found = {}",
    "for name in ('__version__', 'ConvergenceError', 'InputError', 'Notice', 'Fit', 'Posterior'):",
    "    del calls[name]",
    "for name, call in calls.items():",
    "    given = list(inspect.signature(call).parameters.values())[name not in ipmstan.__all__:]",
    "    found[name] = {p.name: None if p.default in (p.empty, ()) else p.default for p in given}",
    "print(json.dumps(found))"
  ))
  calls$to_arviz <- NULL
  names(calls) <- paste0("ipm_", sub("read_study", "read", tolower(names(calls))))
  expect_gt(length(calls), 25)
  for (name in names(calls)) {
    ours <- as.list(formals(getExportedValue("ipmstan", name)))
    ours <- lapply(ours[!names(ours) %in% c("x", "study", "...")], function(default) {
      if (!is.name(default)) eval(default)
    })
    if (name == "ipm_example") ours$folder <- NULL
    expect_equal(c(list(), ours), c(list(), calls[[name]]), info = name)
  }
})

test_that("the two packages have one version", {
  need_python()
  version <- suppressMessages(probe(list(python = ipm_setup())))
  expect_identical(version, unname(getNamespaceVersion("ipmstan")))
})
