"""The parts of the page that come from a fit or a posterior."""

import importlib.metadata
import platform
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ipmstan.checks.discrepancy.result import GoodnessOfFit
from ipmstan.errors import Notice
from ipmstan.inference.fit import Fit
from ipmstan.inference.posterior import Posterior
from ipmstan.report import posterior_summary
from ipmstan.report.figures import MOST_PANELS
from ipmstan.report.html_tables import Table, html_table
from ipmstan.report.page_images import Image, panel_images, whole_image
from ipmstan.report.plots import plot_rates
from ipmstan.version import __version__

Result = Fit | Posterior

_HEADLINES = {
    "not_converged": "Do not use these estimates",
    "poor_fit": "The model may not suit the data",
    "unchecked": "The fit was not checked",
    "boundary": "Some estimates are at the edge of their range",
    "redundant": "Some coefficients cannot be estimated",
    "weakly_identified": "The data say little about some coefficients",
    "approximate": "An approximation was used",
    "lattice": "The likelihood is not fully accurate",
    "remedy": "The counting error was kept away from zero",
    "divergences": "The sampler had trouble",
    "rhat": "The chains have not settled",
    "few_draws": "More draws are needed",
    "prior_conflict": "A prior disagrees with the data",
    "unused_rate": "A rate is not used",
    "unused_prior": "A prior is not used",
    "undefined_draws": "Some simulations were left out of the check",
    "failed_replicates": "Some refits failed",
    "few_replicates": "The calibration is too small",
}
_GRAVEST_FIRST = ("not_converged", "redundant", "poor_fit")
_GOF_HEADINGS = {
    "se": "MC error",
    "lower": "replicates 2.5%",
    "upper": "replicates 97.5%",
    "calibrated": "calibrated p",
}


@dataclass(frozen=True)
class Alert:
    headline: str
    message: str
    grave: bool


@dataclass(frozen=True)
class Series:
    """Quantities by year: plots of them, and all their values."""

    images: list[Image]
    not_plotted: int
    table: Table


def alerts(notices: list[Notice]) -> list[Alert]:
    order = {code: at for at, code in enumerate(_GRAVEST_FIRST)}
    return [
        Alert(_HEADLINES.get(notice.code, "Take note"), notice.message, notice.code in order)
        for notice in sorted(dict.fromkeys(notices), key=lambda n: order.get(n.code, len(order)))
    ]


def estimates(result: Result) -> dict[str, Any]:
    method = "exact" if result.method == "exact" else "Kalman approximation"
    if isinstance(result, Posterior):
        chains, draws = result._draws.divergent.shape
        table = result.coefficients.drop(columns="ess_tail")
        priors = result.priors.assign(prior=posterior_summary.prior_texts(result.priors))
        return {
            "method": f"Bayesian posterior ({method})",
            "figures": {
                "Chains": chains,
                "Draws in each": f"{draws:,}",
                "Divergences": result.divergences,
                "Largest R-hat": f"{table['rhat'].max():.3f}",
            },
            "coefficients": html_table(table, {"ess_bulk": ".0f", "rhat": ".3f"}),
            "priors": html_table(priors[["prior", "source", "overlap"]], {"overlap": ".0%"}),
            "centred": priors["centred"].any(),
        }
    return {
        "method": f"Maximum likelihood ({method})",
        "figures": {
            "Log-likelihood": f"{result.loglik:.3f}",
            "Parameters": result.n_parameters,
            "AIC": f"{result.aic:.3f}",
        },
        "coefficients": html_table(result.coefficients),
        "priors": None,
    }


def rates(result: Result) -> dict[str, Any] | None:
    table = result.rates()
    if table.empty:
        return None
    centre = _centre(result)
    by_rate = table.groupby(["rate", "levels"], sort=False)[centre]
    spread = by_rate.transform("max") - by_rate.transform("min")
    is_varying = spread > 1e-12 * table[centre].abs()
    varies = is_varying.groupby(table["rate"]).transform("any")
    unit = "Occasion" if len(result.study.closed) == len(result.study.data_sets) else "Year"
    steady = table[~varies].drop_duplicates(["rate", "levels"])
    if by_rate.size().min() > 1:
        steady = steady.drop(columns="year")
    named = {"year": unit.lower()}
    plotted = table[varies].rename(columns={centre: "estimate"})
    return {
        "steady": html_table(steady.rename(columns=named)),
        "has_circles": plotted["lower"].isna().any(),
        "varying": _series(plotted, table[varies].rename(columns=named), across=unit),
    }


def population(result: Result) -> dict[str, Any] | None:
    if not result.study.counts:
        return None
    abundance, growth = result.abundance(), result.growth_rates()
    as_rates = {"stage": "rate", "kind": "rate", "series": "levels", _centre(result): "estimate"}
    return {
        "counts": panel_images(result.plot_counts(), up="Number"),
        "abundance": _series(abundance.rename(columns=as_rates), abundance, up="Number"),
        "growth": _series(growth.rename(columns=as_rates), growth, up="Growth rate"),
    }


def goodness(check: GoodnessOfFit) -> dict[str, Any]:
    table = check.table.drop(columns=["draws", "calibrated_se", "median"], errors="ignore")
    judged = table.groupby("data_set")["p"].count() > 0
    table = table.rename(columns=_GOF_HEADINGS)
    return {
        "check": check,
        "verdicts": check.verdicts.assign(judged=judged).to_dict("records"),
        "advice": check._advice(),
        "table": html_table(table, dict.fromkeys(table.columns, ".3f")),
        "residuals": panel_images(check.plot_residuals()),
        "calibration": None
        if check.calibration.empty
        else whole_image(check.plot_calibration(), "Calibration"),
    }


def provenance(result: Result | None, check: GoodnessOfFit | None) -> dict[str, str]:
    """What is needed to repeat the analysis."""
    facts = {}
    if result is not None:
        facts["Engine"] = result.engine
    if isinstance(result, Fit) and result.lattice:
        error = f"{result.lattice.error:.0e}" if result.lattice.error > 1e-10 else "below 1e-10"
        facts["Lattice"] = f"{result.lattice.n_states:,} states a year, checked error {error}"
    if isinstance(result, Posterior):
        facts["Route"] = posterior_summary.route_in_words(result)
        facts["Seed of the sampler"] = str(result.seed)
    if check is not None:
        facts["Seed of the goodness of fit"] = str(check.seed)
    elif not isinstance(result, Posterior):
        facts["Seed"] = "none, as nothing was simulated"
    libraries = [
        f"{name} {importlib.metadata.version(name)}"
        for name in ("stanli", "numpy", "scipy", "pandas", "matplotlib")
    ]
    versions = [f"ipmstan {__version__}", f"Python {platform.python_version()}", *libraries]
    return facts | {"Page made with": ", ".join(versions)}


def _centre(result: Result) -> str:
    return "mean" if isinstance(result, Posterior) else "estimate"


def _series(as_rates: pd.DataFrame, table: pd.DataFrame, **labels: str) -> Series | None:
    if table.empty:
        return None
    not_plotted = max(0, as_rates["rate"].nunique() - MOST_PANELS)
    return Series(panel_images(plot_rates(as_rates), **labels), not_plotted, html_table(table))
