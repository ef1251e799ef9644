"""A posterior as text to read."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from ipmstan.blocks.block import Block
from ipmstan.report.fit_summary import aligned, number, warning_lines

if TYPE_CHECKING:
    from ipmstan.inference.posterior import Posterior


def posterior_summary(posterior: "Posterior") -> str:
    method = "exact likelihood" if posterior.method == "exact" else "Kalman approximation"
    chains, draws = posterior._draws.divergent.shape
    lines = [posterior.study.title] if posterior.study.title else []
    lines += [
        f"Posterior, {method}, {posterior.engine} engine: {chains} x {draws:,} draws"
        f" in {posterior.seconds:.1f} s, seed {posterior.seed},"
        f" {posterior.divergences} divergences",
        f"Route: {route_in_words(posterior)}",
        *warning_lines(posterior.warnings),
    ]
    table = posterior.coefficients.join(posterior.priors[["overlap"]])
    table["prior"] = prior_texts(posterior.priors)
    rows = [
        [
            str(name),
            *(number(row[column]) for column in ("mean", "sd", "lower", "upper")),
            *(_shown(row[c], form) for c, form in (("ess_bulk", ".0f"), ("rhat", ".3f"))),
            "fixed" if row["status"] == "fixed" else row["prior"],
            _shown(row["overlap"], ".0%"),
        ]
        for name, row in without_effects(table, posterior._block).iterrows()
    ]
    heading = ["", "mean", "sd", "lower 95%", "upper 95%", "ESS", "R-hat", "prior", "overlap"]
    lines += ["", *aligned([heading, *rows]), *footnotes(posterior.priors, posterior._block)]
    return "\n".join(lines)


def route_in_words(posterior: "Posterior") -> str:
    route = posterior._route
    if route.name == "kalman":
        return "the Kalman likelihood, sampled as it is"
    words = "the exact likelihood, sampled directly"
    if route.pareto_k is not None:
        figures = f"Pareto k {route.pareto_k:.2f}, {route.efficiency:.1%} effective"
        words += f", as weighting Kalman draws was unsafe ({figures})"
        if route.name == "importance":
            words = f"Kalman draws, weighted by the exact likelihood ({figures})"
    return words


def prior_texts(priors: pd.DataFrame) -> "pd.Series[str]":
    texts = [
        text + "*" * each for text, each in zip(priors["prior"], priors["centred"], strict=True)
    ]
    return pd.Series(texts, index=priors.index, dtype=object)


def without_effects(table: pd.DataFrame, block: Block) -> pd.DataFrame:
    return table.drop(
        [e.name for e in block.coefficients.listed if e.kind == "effect"], errors="ignore"
    )


def footnotes(priors: pd.DataFrame, block: Block) -> list[str]:
    lines = ["* On its value at the means of the covariates."] if priors["centred"].any() else []
    if len(without_effects(priors, block)) < len(priors):
        lines.append("The standardised year effects, z, are in the table of coefficients.")
    return ["", *lines] if lines else []


def _shown(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "-"
