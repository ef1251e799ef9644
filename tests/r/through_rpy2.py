"""Run by test_rpy2.py. It leaves .rds files for through_reticulate.R."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from rpy2 import robjects
from rpy2.robjects import pandas2ri

import ipmstan
from ipmstan.r import from_r, read_rds, to_r, write_rds

r = robjects.r
title = "\"); stop('run') # \N{LATIN SMALL LETTER E WITH ACUTE}\N{BIRD}"
study = ipmstan.example("dipper").replace(title=title)
fit = study.fit()
results = {
    "fit": fit,
    "posterior": study.sample(chains=2, draws=50, warmup=150, seed=1),
    "gof": fit.gof(draws=20, calibrate=4, seed=2, workers=1),
}
for name, result in results.items():
    assert tuple(to_r(result).rclass) == (f"ipm_{name}", "ipm_result")
    write_rds(result, f"{name}.rds")
    assert read_rds(f"{name}.rds").to_dict() == result.to_dict()

assert list(r["coef"](to_r(fit))) == fit.coefficients["estimate"].tolist()
assert r("function(fit) fit$study$title")(to_r(fit))[0] == title
with (robjects.default_converter + pandas2ri.converter).context():
    assert to_r(fit).rclass[0] == "ipm_fit"

# R calls back into this process, and this process back into R.
check = r("""function(fit) {
  plot(fit, path = "fit.png")
  own <- function(observed, expected) sum((sqrt(observed) - sqrt(expected))^2)
  ipmstan::ipm_gof(fit, 10, list(own = own), seed = 3)
}""")
own = from_r(check(to_r(fit))).p_values["dipper"]["own"]
assert own == fit.gof(draws=10, seed=3).p_values["dipper"]["freeman_tukey"]
assert Path("fit.png").stat().st_size > 5000
assert not r("isNamespaceLoaded('reticulate')")[0]

# A worker must be the same Python, whatever libraries R has put on its path.
worker = subprocess.check_output(
    [sys.executable, "-c", "import sys; print(sys.version)"], text=True
)
assert worker.strip() == sys.version

frame = r("data.frame(year = 2001:2003, count = c(1/3, NA, 7), series = factor(c('b', 'b', 'a')))")
table = from_r(frame)
np.testing.assert_array_equal(table["count"], [1 / 3, np.nan, 7])
assert isinstance(table["series"].dtype, pd.CategoricalDtype)
assert r["identical"](to_r(table), frame)[0]
assert sorted(ipmstan.Counts(frame, of="N").table.counts) == [1 / 3, 7]
seen = from_r(r("rbind(c(1, 0, 1), c(0, 1, 1))"))
assert seen.tolist() == [[1, 0, 1], [0, 1, 1]]
assert len(ipmstan.Closed(seen, capture="p").histories.years) == 3

Path("text.rds").write_text("not R's")
for bad in (
    lambda: read_rds("text.rds"),
    lambda: write_rds(fit, "nowhere/fit.rds"),
    lambda: from_r(table),
    lambda: to_r(object()),
):
    with pytest.raises(ipmstan.InputError):
        bad()
print("finished")
