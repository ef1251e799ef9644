"""What calibration, the bootstraps and the deviance test share: new data, and a fit to them."""

from typing import Any, cast

import numpy as np

from ipmstan.checks.replicates import Replicates
from ipmstan.errors import ConvergenceError, Notice
from ipmstan.inference.fit import Fit
from ipmstan.inference.fitting import fit_study
from ipmstan.simulation.observations import simulate
from ipmstan.simulation.studies import with_data
from ipmstan.study.study import Study
from ipmstan.study.study_file import study_record
from ipmstan.version import __version__

# Replicates load a model each, which the embedded engine does far faster than CmdStan.
ENGINE = "embedded"


def fitted_study(fit: Fit) -> Study:
    """The study as it was last maximised, with any thresholds held at their estimates."""
    return cast(Study, fit._estimates.block.study)


def simulated_study(fit: Fit, generator: np.random.Generator) -> Study:
    block = fit._estimates.block
    data = simulate(block, fit._estimates.natural[None], generator)
    return with_data(fitted_study(fit), block, data, 0)


def refit(fit: Fit, study: Study) -> Fit:
    """The same model and method on other data, started from the fit."""
    again = fit_study(study, fit.method, like=fit)
    if not again.converged:
        died_out = any(each.table.counts[-1] == 0 for each in study.counts)
        cause = ", for counts that had fallen to zero" if died_out else ""
        raise ConvergenceError(f"The refit did not converge{cause}.")
    return again


def require_convergence(fit: Fit, purpose: str) -> None:
    if not fit.converged:
        raise ConvergenceError(f"{fit.study.source}: the fit did not converge, so {purpose}.")


def require_results(replicates: Replicates, least: int) -> None:
    if len(replicates.results) < least:
        raise ConvergenceError(f"Too few refits succeeded. {replicates.warnings[0].message}")


def identity_of(fit: Fit) -> dict[str, Any]:
    """For a checkpoint. The same study read from another folder is the same job."""
    return {
        "version": __version__,
        "study": without_sources(study_record(fitted_study(fit))),
        "method": fit.method,
        "loglik": round(fit.loglik, 3),
    }


def about_fit(fit: Fit) -> list[Notice]:
    """The fit's own warnings, and whatever it did that draws and refits do not repeat."""
    notices = list(fit.warnings)
    if held := tuple(name for name in fitted_study(fit).fixed if name not in fit.study.fixed):
        message = f"Held at the fit's value throughout, as if known exactly: {', '.join(held)}."
        notices.append(Notice("held", message, held))
    if any(each.code == "remedy" for each in fit.warnings):
        message = "Any refits here are by plain maximum likelihood, and do not repeat the remedy."
        notices.append(Notice("remedy_not_repeated", message))
    return notices


def without_sources(record: Any) -> Any:
    if isinstance(record, dict):
        return {str(k): without_sources(v) for k, v in record.items() if k != "source"}
    return [without_sources(each) for each in record] if isinstance(record, list) else record
