"""Writing a study as a Stan program with its data, for CmdStan without Python."""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.lattice.plan import Lattice
from ipmstan.blocks.priors import Priors
from ipmstan.blocks.sampled import Frame, Sampled
from ipmstan.engines.cmdstan_runs import stan_json
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.engines.programs import program_source
from ipmstan.errors import ConvergenceError, InputError, Notice
from ipmstan.export.instructions import instructions, with_named_output
from ipmstan.files import PathLike
from ipmstan.inference.exact import TOLERANCE as FIT_TOLERANCE
from ipmstan.inference.fit import Fit
from ipmstan.inference.fitting import fit_study
from ipmstan.inference.mcmc.lattices import TOLERANCE, error_of
from ipmstan.inference.mcmc.routes import Sampler
from ipmstan.inference.mcmc.target import Target
from ipmstan.inference.posterior import Posterior
from ipmstan.inference.sampling import checked_settings, sample
from ipmstan.report.plain import FORMAT_VERSION, plain
from ipmstan.study.specification import parsed
from ipmstan.study.study import Study
from ipmstan.study.study_file import study_record
from ipmstan.version import __version__

MANIFEST, LIKELIHOOD_DATA, POSTERIOR_DATA = "export.json", "data.json", "data-priors.json"
_FILES = ("model.stan", LIKELIHOOD_DATA, POSTERIOR_DATA, "init.json", "README.txt", MANIFEST)
_PILOT_DRAWS = 250


def export(
    study: Study,
    folder: PathLike,
    method: str | None = None,
    *,
    seed: int | None = 1,
    progress: bool | None = None,
) -> str:
    """Write model.stan, its data and init.json for plain CmdStan, and return the instructions.

    Optimising with data.json gives maximum likelihood, and sampling with data-priors.json gives
    the posterior. A fit and a short run of the sampler are made first, to scale the parameters
    and to plan a lattice that holds over the posterior. `ipmstan.read_cmdstan` reads the output.
    """
    place = Path(folder)
    _refuse_to_overwrite(place)
    pilot = sample(study, method, draws=_PILOT_DRAWS, seed=seed, progress=progress)
    block, priors = pilot._block, Priors(pilot._block)
    if not block.coefficients.free:
        raise InputError(
            f"{study.source}: every coefficient is fixed, so CmdStan has nothing to do."
        )
    fit = None
    if not any(formula.random_year for formula in parsed(study).formulas.values()):
        fit = fit_study(study.replace(fixed=block.study.fixed), block.method)
    coefficients = block.coefficients
    vectors = priors.sampled.unbounded(
        coefficients.natural(pilot._draws.pooled()[0])[:, coefficients.free_at]
    )
    frame = _frame_of(vectors, priors)
    lattice = _lattice(Sampler(block, priors, checked_settings(pilot.seed)), vectors, fit)
    warnings = _relevant(pilot, fit)
    target = Target(block, priors, lattice)
    data = {POSTERIOR_DATA: target.data(frame)}
    data[LIKELIHOOD_DATA] = data[POSTERIOR_DATA]
    if fit is not None:
        optimum = fit._estimates.optimum
        data[LIKELIHOOD_DATA] = (
            target.likelihood_data
            | Sampled.without_priors(coefficients).stan_data()
            | Frame(optimum.point, optimum.scaling).stan_data()
        )
    source = with_named_output(program_source(target.program), program_source("steps/sampled"))
    text = instructions(block, priors, fit, warnings)
    manifest = {
        "ipmstan": __version__,
        "format_version": FORMAT_VERSION,
        "method": block.method,
        "study": study_record(study),
        "fixed": dict(block.study.fixed),
        "coefficients": coefficients.names,
        "warnings": [
            vars(each) for each in pilot.warnings if each.code in ("threshold", "approximate")
        ],
    }
    _write_all(
        place,
        {
            "model.stan": source,
            **{name: _declared_json(each, source) for name, each in data.items()},
            "init.json": stan_json({"point": _start(target.program, list(data.values()))}),
            "README.txt": text,
            MANIFEST: json.dumps(plain(manifest), allow_nan=False),
        },
    )
    return text


def _frame_of(vectors: Floats, priors: Priors) -> Frame:
    centre = vectors.mean(axis=0)
    # In units of the priors, where covariates of any size and origin are well conditioned.
    wide = priors.rough_root()
    covariance = np.atleast_2d(np.cov(np.linalg.solve(wide, (vectors - centre).T)))
    share = min(len(centre) / len(vectors), 1)
    covariance = (1 - share) * covariance + share * np.diag(np.diag(covariance) + 1e-30)
    return Frame(centre, wide @ np.linalg.cholesky(covariance))


def _lattice(sampler: Sampler, vectors: Floats, fit: Fit | None) -> Lattice | None:
    """One that holds over the posterior, and to a fit's precision at the maximum."""
    block, coefficients = sampler.block, sampler.block.coefficients
    if block.method == "kalman" or not len(block.counts):
        return None
    maximum, also = None, None
    if fit is not None and fit.converged:
        maximum = fit._estimates.optimum.point
        also = sampler.priors.sampled.unbounded(coefficients.natural(maximum)[coefficients.free_at])
    checked, draws = sampler.lattice_for(vectors, also), sampler.extents(vectors)

    def holds() -> bool:
        if fit is not None and maximum is not None:
            gap = abs(checked.exact.value(checked.lattice, maximum) - fit.loglik)
            if not gap < FIT_TOLERANCE:
                return False
        return error_of(checked, draws) <= TOLERANCE

    while not holds():
        if not checked.refine():
            raise ConvergenceError(
                "No one lattice holds both over the posterior and at the maximum of the likelihood,"
                " so nothing was exported. Export the Kalman method, or change the priors."
            )
    return checked.lattice


def _start(program: str, data_blocks: list[dict[str, Any]]) -> Floats:
    """A little off the centre, because CmdStan's line search fails if it starts at a maximum."""
    size = data_blocks[0]["n_sampled"]
    tries = np.outer([0.3, -0.3, 0.03, -0.03, 0], np.full(size, size**-0.5))
    values = [EmbeddedEngine().load(program, each).gradients(tries)[0] for each in data_blocks]
    return np.array(tries[np.isfinite(values).all(axis=0).argmax()])


def _relevant(pilot: Posterior, fit: Fit | None) -> list[Notice]:
    """The warnings that will hold for CmdStan's runs too."""
    codes = ("threshold", "approximate", "not_converged", "boundary", "redundant", "lattice")
    found = [*pilot.warnings, *(fit.warnings if fit else ())]
    return list(dict.fromkeys(each for each in found if each.code in codes))


def _declared_json(data: dict[str, Any], source: str) -> str:
    words = set(re.findall(r"\w+", source))
    return stan_json({name: entry for name, entry in data.items() if name in words})


def _refuse_to_overwrite(place: Path) -> None:
    """An earlier export may be replaced, but nobody else's files."""
    if not place.is_dir() and (place.exists() or not place.absolute().parent.is_dir()):
        raise InputError(
            f"{place}: cannot make a folder there. Name one inside a folder that exists."
        )
    taken = [name for name in _FILES if (place / name).exists()]
    if taken and MANIFEST not in taken:
        raise InputError(f"{place}: it has a {taken[0]} already. Name another folder.")


def _write_all(place: Path, files: dict[str, str]) -> None:
    """All are written aside first, so that a full disk leaves no mixture of old and new."""
    try:
        place.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=place, prefix=".ipmstan-") as drafts:
            for name, content in files.items():
                Path(drafts, name).write_bytes(content.encode())
            for name in reversed(files):
                Path(drafts, name).replace(place / name)
    except OSError as error:
        raise InputError(f"{place}: cannot write the export: {error.strerror}.") from None
