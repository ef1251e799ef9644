"""A posterior as a plain record, and back."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from ipmstan.blocks.block import Block
from ipmstan.inference.mcmc.draws import Draws, Route
from ipmstan.inference.posterior import Posterior
from ipmstan.report.plain import plain, table_from_record, table_record
from ipmstan.saved.fits import notices_from_record
from ipmstan.study.study_file import study_from_record, study_record


def to_record(posterior: Posterior) -> dict[str, Any]:
    """The JSON result, the study, every table, and the draws by name on their own scales."""
    block, draws = posterior._block, posterior._draws
    tables = {
        "coefficients": posterior.coefficients,
        "priors": posterior.priors,
        "rates": posterior.rates(),
        "abundance": posterior.abundance(),
        "growth_rates": posterior.growth_rates(),
    }
    natural = np.moveaxis(block.coefficients.natural(draws.points), -1, 0)
    by_name = dict(zip(block.coefficients.names, natural, strict=True))
    paths = np.moveaxis(draws.paths, -1, 0)
    return posterior.to_dict() | plain(
        {
            "study": study_record(posterior.study),
            "tables": {name: table_record(table) for name, table in tables.items()},
            "sampled": {
                "fixed": dict(block.study.fixed),
                "route": dataclasses.asdict(posterior._route),
                "coefficients": {name: by_name[name] for name in block.coefficients.free_names},
                "numbers": dict(zip(block.population.stages, paths, strict=True)),
                "divergent": draws.divergent.astype(int),
                "tree_depth": draws.tree_depth,
                "energy": draws.energy,
            },
        }
    )


def from_record(record: Mapping[str, Any]) -> Posterior:
    study, stored = study_from_record(record["study"]), record["sampled"]
    block = Block(study.replace(fixed=stored["fixed"]), record["method"])
    coefficients, shape = block.coefficients, (record["chains"], record["draws"])

    def array(entries: Any, *further: int) -> Any:
        return np.array(entries, dtype=float).reshape(*shape, *further)

    divergent = array(stored["divergent"]) > 0
    natural = np.zeros((*shape, len(coefficients.names)))
    for name in coefficients.free_names:
        natural[..., coefficients.position[name]] = array(stored["coefficients"][name])
    numbers = [
        array(stored["numbers"][stage], len(block.censuses)) for stage in block.population.stages
    ]
    draws = Draws(
        points=coefficients.points(natural),
        paths=np.stack(numbers, axis=-1),
        divergent=divergent,
        tree_depth=array(stored["tree_depth"]).astype(np.int64),
        energy=array(stored["energy"]),
    )
    tables = {name: table_from_record(table) for name, table in record["tables"].items()}
    if missing := {"coefficients", "priors"} - set(tables):
        raise KeyError(min(missing))
    return Posterior(
        study=study,
        method=record["method"],
        engine=record["engine"],
        seed=record["seed"],
        warnings=notices_from_record(record["warnings"]),
        seconds=record["seconds"],
        _block=block,
        _draws=draws,
        _route=Route(**stored["route"]),
        _tables=tables,
    )
