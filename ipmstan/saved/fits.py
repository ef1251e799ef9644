"""A fit as a plain record, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.guide import Effort
from ipmstan.errors import Notice
from ipmstan.inference.estimates import Estimates
from ipmstan.inference.fit import Cuts, Fit, LatticeReport
from ipmstan.inference.optimise import Optimum
from ipmstan.report.plain import plain, table_from_record, table_record
from ipmstan.study.study_file import study_from_record, study_record

_MATRICES = ("covariance_root", "boundary", "redundant", "scaling")


def to_record(fit: Fit) -> dict[str, Any]:
    """The JSON result, the study, every table, and what it takes to go on from the optimum."""
    estimates = fit._estimates
    optimum, effort = estimates.optimum, estimates.effort
    tables = {
        "coefficients": fit.coefficients,
        "components": fit.components.to_frame(),
        "rates": fit.rates(),
        "abundance": fit.abundance(),
        "growth_rates": fit.growth_rates(),
        "residuals": fit.residuals(),
    }
    return fit.to_dict() | plain(
        {
            "study": study_record(fit.study),
            "tables": {name: table_record(table) for name, table in tables.items()},
            "optimum": {
                "names": estimates.free_names,
                "fixed": dict(estimates.block.study.fixed),
                "point": optimum.point,
                "converged": optimum.converged,
                **{name: getattr(optimum, name).T for name in _MATRICES},
                "effort": effort and vars(effort),
            },
        }
    )


def from_record(record: Mapping[str, Any]) -> Fit:
    study, stored = study_from_record(record["study"]), record["optimum"]
    block = Block(study.replace(fixed=stored["fixed"]), record["method"])
    # By name, so that the order of the coefficients is no part of the format.
    order = [stored["names"].index(name) for name in block.coefficients.free_names]
    loglik = -np.inf if record["loglik"] is None else record["loglik"]
    optimum = Optimum(
        point=np.array(stored["point"], dtype=float)[order],
        value=loglik,
        converged=stored["converged"],
        **{
            name: np.array(stored[name], float).reshape(len(stored[name]), len(order)).T[order]
            for name in _MATRICES
        },
    )
    effort, lattice = stored["effort"], record["lattice"]
    if effort:
        effort = Effort(effort["level"], np.array(effort["drift"]), np.array(effort["least_sd"]))
    if lattice:
        lattice = LatticeReport(**lattice | {"error": _or_infinity(lattice["error"])})
    fit = Fit(
        study=study,
        method=record["method"],
        engine=record["engine"],
        converged=record["converged"],
        loglik=loglik,
        n_parameters=record["n_parameters"],
        warnings=notices_from_record(record["warnings"]),
        lattice=lattice,
        seconds=record["seconds"],
        _estimates=Estimates(block, optimum, effort),
        _cuts=_cuts_from_record(record.get("thresholds")),
    )
    fit._tables.update({name: table_from_record(table) for name, table in record["tables"].items()})
    return fit


def notices_from_record(entries: list[dict[str, Any]]) -> tuple[Notice, ...]:
    return tuple(Notice(e["code"], e["message"], tuple(e["parameters"])) for e in entries)


def _cuts_from_record(record: Mapping[str, Any] | None) -> Cuts | None:
    if not record:
        return None
    table = pd.DataFrame.from_dict(record["cuts"], orient="index", dtype=float)
    return Cuts(table.rename_axis("cut"), table_from_record(record["profile"]))


def _or_infinity(value: float | None) -> float:
    return np.inf if value is None else value
