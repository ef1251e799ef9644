"""One self-contained HTML page about a fit or a posterior."""

import html
import os
from pathlib import Path
from typing import Any

import numpy as np

from ipmstan.checks.discrepancy.result import GoodnessOfFit
from ipmstan.checks.gof import MOST_DRAWS
from ipmstan.checks.replicates import MOST_REPLICATES, check_options, chosen_seed, whole_number
from ipmstan.errors import ConvergenceError, InputError, Notice
from ipmstan.files import PathLike, write_whole
from ipmstan.inference.fit import Fit
from ipmstan.inference.posterior import Posterior
from ipmstan.report import page_sections
from ipmstan.report.html_tables import rendered
from ipmstan.report.study_description import described
from ipmstan.study.study import Study


class Page(str):
    """The page's HTML. A notebook shows the page, and a prompt is spared the whole text."""

    def __repr__(self) -> str:
        return f"<ipmstan report: {len(self):,} characters of HTML>"

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 80vh; border: 0"
        return f'<iframe sandbox style="{style}" srcdoc="{html.escape(self)}"></iframe>'


def report(
    result: Fit | Posterior,
    path: PathLike | None = None,
    *,
    gof: bool | GoodnessOfFit = True,
    draws: int = 1000,
    calibrate: int = 0,
    seed: int | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> str:
    """One HTML page with the warnings, the model, the data, the estimates and their checks.

    Gives the page as text, and writes it to `path` if there is one. It has no scripts and needs
    no other file.

    The goodness of fit is checked with `draws`, `calibrate`, `seed`, `workers` and `progress`, as
    in `gof()`. Pass `gof=False` to leave it out, or a result of `gof()` to show that instead.
    """
    check_path(path)
    check_options(workers=workers, executor=None, checkpoint=None, progress=progress)
    options: dict[str, Any] = {
        "draws": whole_number(draws, "draws", 1, MOST_DRAWS),
        "calibrate": whole_number(calibrate, "calibrate", 0, MOST_REPLICATES),
        "seed": chosen_seed(seed),
    }
    if not isinstance(gof, bool | GoodnessOfFit):
        raise InputError("gof must be True, False or a result of gof().")
    if calibrate and gof is not True:
        raise InputError("calibrate goes with gof=True.")
    if calibrate and isinstance(result, Posterior):
        raise InputError("calibrate needs a fit, not a posterior.")

    notices, check = list(result.warnings), None
    if isinstance(gof, GoodnessOfFit):
        check = _of_this_result(gof, result)
    elif gof and result.converged:
        try:
            check = result.gof(**options, workers=workers, progress=progress)
        except (InputError, ConvergenceError) as error:
            notices.append(Notice("unchecked", str(error)))
    if check is not None:
        notices += [*_poor_fit(check), *check.warnings]
    page = _page(result.study, notices, result, check)
    if path is not None:
        write_whole(path, page)
    return page


def failure_page(study: Study, error: ConvergenceError) -> str:
    """For a study that gave no result at all."""
    return _page(study, [Notice("not_converged", str(error))], None, None)


def check_path(path: PathLike | None) -> None:
    """Refuse before the work, and never write over a study or its data by a slip of the hand."""
    if path is None:
        return
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {path!r}.")
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the name of a report must end in .html.")
    if os.path.isdir(path) or not os.path.isdir(Path(path).absolute().parent):
        raise InputError(f"{path}: cannot write there. Name a file in a folder that exists.")


def _page(
    study: Study, notices: list[Notice], result: Fit | Posterior | None, check: GoodnessOfFit | None
) -> Page:
    usable = result if result is not None and result.converged else None
    text = rendered(
        "page.html",
        study=described(study),
        converged=usable is not None,
        alerts=page_sections.alerts(notices),
        estimates=result and page_sections.estimates(result),
        rates=usable and page_sections.rates(usable),
        population=usable and page_sections.population(usable),
        goodness=check and page_sections.goodness(check),
        provenance=page_sections.provenance(result, check),
    )
    return Page(text)


def _poor_fit(check: GoodnessOfFit) -> list[Notice]:
    bad = check.verdicts.loc[check.verdicts["fits_badly"], "verdict"].tolist()
    if bad and check.verdicts["p"].isna().all() and len(check.table) > 1:
        bad.append(f"Among {len(check.table)} p-values, one may be small by chance.")
    return [Notice("poor_fit", " ".join(bad))] if bad else []


def _of_this_result(check: GoodnessOfFit, result: Fit | Posterior) -> GoodnessOfFit:
    """A check is known by the data that it saw and by what its model expected of them."""
    refusal = InputError("gof is the goodness of fit of another result. Use this one's gof().")
    names = check.verdicts.index.tolist()
    if not set(names) <= {data_set.name for data_set in result.study.data_sets}:
        raise refusal
    own = result.gof(draws=1, data_sets=names, seed=0, progress=False)
    ours, theirs = (each.cells[["observed", "expected"]].to_numpy(float) for each in (own, check))
    if ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=1e-6, equal_nan=True):
        raise refusal
    return check
