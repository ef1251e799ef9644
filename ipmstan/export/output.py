"""Reading CmdStan's output from an export back into a named result."""

import dataclasses
import glob
import json
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.blocks.priors import Priors
from ipmstan.blocks.sampled import Frame, Sampled
from ipmstan.checks.replicates import chosen_seed
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.engines.protocol import Chains, Model
from ipmstan.errors import InputError, Notice
from ipmstan.export.folder import LIKELIHOOD_DATA, MANIFEST, POSTERIOR_DATA
from ipmstan.export.stan_csv import StanCsv, read_stan_csv
from ipmstan.files import PathLike
from ipmstan.inference.fit import Fit
from ipmstan.inference.fitting import fit_study
from ipmstan.inference.mcmc.draws import Route
from ipmstan.inference.mcmc.lattices import TOLERANCE, CheckedLattice, error_over
from ipmstan.inference.mcmc.routes import Sampler
from ipmstan.inference.mcmc.target import Target
from ipmstan.inference.posterior import Posterior, assembled
from ipmstan.inference.sampling import checked_settings
from ipmstan.report.plain import FORMAT_VERSION
from ipmstan.saved.fits import notices_from_record
from ipmstan.study.study import Study
from ipmstan.study.study_file import study_from_record

_SHORTFALL = 0.01


@dataclass(frozen=True, eq=False)
class _Export:
    folder: Path
    study: Study
    block: Block
    warnings: tuple[Notice, ...]
    data: dict[str, dict[str, Any]]  # by name of file

    def vectors(self, output: StanCsv, data_file: str, sampled: Sampled) -> Floats:
        """Those of an output, which must come from this export and this data file."""
        data, coefficients = self.data[data_file], self.block.coefficients
        points, written = output.vector("point"), output.vector("estimate_of")
        if points.shape[1] == sampled.size and written.shape[1] == len(coefficients.names):
            frame = Frame(np.array(data["frame_centre"]), np.array(data["frame_root"]))
            vectors = frame.outer(points)
            values, rounding = sampled.values(vectors), 1e-4 * np.abs(frame.root).sum(axis=1)
            if np.allclose(values, written[:, coefficients.free_at], rtol=1e-3, atol=rounding):
                return vectors
        raise InputError(
            f"{output.path}: this is not what the export in {self.folder} gives with {data_file}."
            f" Optimise with {LIKELIHOOD_DATA}, and sample with {POSTERIOR_DATA}."
        )


def read_cmdstan(
    folder: PathLike,
    output: PathLike | Sequence[PathLike],
    *,
    seed: int | None = None,
    progress: bool | None = None,
) -> Fit | Posterior:
    """The result of running CmdStan on the export in `folder`.

    `output` names CSV files, in the folder or elsewhere, and may have wildcards. Those of `sample`
    give a Posterior, whose numbers by stage are drawn here with `seed`. That of `optimize` gives a
    Fit, which starts from CmdStan's estimates to check them and find their standard errors.
    """
    began = time.perf_counter()
    export = _opened(Path(folder))
    outputs = [read_stan_csv(path) for path in _paths(export.folder, output)]
    result: Fit | Posterior
    if all(each.settings["method"] == "sample" for each in outputs):
        result = _posterior(export, outputs, chosen_seed(seed), progress)
    elif len(outputs) == 1:
        result = _fit(export, outputs[0])
    else:
        raise InputError("Name the chains of one run of sample, or one output of optimize.")
    return dataclasses.replace(result, engine="cmdstan", seconds=time.perf_counter() - began)


def _opened(folder: Path) -> _Export:
    try:
        manifest, *data = (
            json.loads((folder / name).read_bytes())
            for name in (MANIFEST, LIKELIHOOD_DATA, POSTERIOR_DATA)
        )
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(f"ipmstan {manifest['ipmstan']} wrote it. Upgrade to read it")
        study = study_from_record(manifest["study"])
        block = Block(study.replace(fixed=manifest["fixed"]), manifest["method"])
        size = len(block.coefficients.free)
        if manifest["coefficients"] != block.coefficients.names or any(
            np.shape(each["frame_root"]) != (size, size) or len(each["frame_centre"]) != size
            for each in data
        ):
            raise InputError("its coefficients are not those of its study. Export it again")
        files = dict(zip((LIKELIHOOD_DATA, POSTERIOR_DATA), data, strict=True))
        return _Export(folder, study, block, notices_from_record(manifest["warnings"]), files)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot read the export: {error.strerror}.") from None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{folder}: cannot read the export ({error}).") from None


def _paths(folder: Path, output: PathLike | Sequence[PathLike]) -> list[Path]:
    paths: list[Path] = []
    for name in [output] if isinstance(output, str | os.PathLike) else output:
        for root in (folder, Path()):
            found = [name] if (root / name).is_file() else glob.glob(str(name), root_dir=root)
            if found:
                paths += sorted((root / each).resolve() for each in found)
                break
        else:
            raise InputError(f"{name}: there is no such file, here or in {folder}.")
    if not paths:
        raise InputError("Name the CSV files that CmdStan wrote.")
    return list(dict.fromkeys(paths))


def _fit(export: _Export, output: StanCsv) -> Fit:
    block, coefficients = export.block, export.block.coefficients
    study = export.study.replace(fixed=block.study.fixed)
    if any(each.kind == "effect" for each in coefficients.listed):
        raise InputError(f"{output.path}: a study with random effects has no maximum. Sample it.")
    point = export.vectors(output, LIKELIHOOD_DATA, Sampled.without_priors(coefficients))[-1]
    values = coefficients.natural(point)[coefficients.free_at].tolist()
    fit = fit_study(
        study, block.method, start=dict(zip(coefficients.free_names, values, strict=True))
    )
    reached = _model(export, LIKELIHOOD_DATA).gradients(output.vector("point")[-1:])[0][0]
    warnings = [*fit.warnings, *export.warnings]
    if not fit.loglik - reached < _SHORTFALL:
        message = (
            f"CmdStan stopped {fit.loglik - reached:.3g} short of the highest log-likelihood."
            " The search was carried on from there, so these estimates are not quite its own."
        )
        warnings.append(Notice("carried_on", message))
    return dataclasses.replace(fit, warnings=tuple(dict.fromkeys(warnings)))


def _model(export: _Export, data_file: str) -> Model:
    block = export.block
    on_lattice = block.method == "exact" and len(block.counts)
    program = ("growth" if block.is_growth else "exact") if on_lattice else "kalman"
    return EmbeddedEngine().load(program, export.data[data_file])


def _posterior(
    export: _Export, outputs: list[StanCsv], seed: int, progress: bool | None
) -> Posterior:
    block, priors = export.block, Priors(export.block)
    lengths = {len(each.rows) for each in outputs}
    if len(lengths) > 1:
        raise InputError(f"{outputs[0].path}: the chains differ in length. Are they of one run?")
    settings = checked_settings(seed, chains=len(outputs), draws=min(lengths), progress=progress)

    def column(name: str) -> Floats:
        return np.stack([each.column(name) for each in outputs])

    chains = Chains(
        points=np.stack([export.vectors(each, POSTERIOR_DATA, priors.sampled) for each in outputs]),
        log_density=column("lp__"),
        divergent=column("divergent__") > 0,
        tree_depth=column("treedepth__").astype(np.int64),
        energy=column("energy__"),
    )
    sampler = Sampler(block, priors, settings)
    if block.method == "kalman" or not len(block.counts):
        found = sampler.with_kalman_paths(chains)
    else:
        standard = np.concatenate([each.vector("point") for each in outputs])
        error = _lattice_error(export, sampler, np.concatenate(chains.points), standard)
        found = sampler.with_exact_paths(chains, Route("direct", lattice_error=error))
    return assembled(export.study, block, priors, *found, "cmdstan", seed, export.warnings)


def _lattice_error(export: _Export, sampler: Sampler, vectors: Floats, standard: Floats) -> float:
    """Of the exported lattice at the most extreme of CmdStan's draws, against one made for them."""
    exported = _model(export, POSTERIOR_DATA)

    def gaps(chosen: Ints) -> Floats:
        checked = CheckedLattice(export.block, draws[chosen], TOLERANCE, level=0)
        while checked.error(checked.spread) > TOLERANCE / 10 and checked.refine():
            pass
        fresh = Target(export.block, sampler.priors, checked.lattice).surface()
        return exported.gradients(standard[chosen])[0] - fresh.gradients(vectors[chosen])[0]

    draws = sampler.extents(vectors)
    return error_over(export.block, draws, gaps)
