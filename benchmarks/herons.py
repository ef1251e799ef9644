"""The heron study and its variants, for the benchmarks that use them."""

import argparse
from pathlib import Path

import ipmstan

_FOLDER = Path(__file__).resolve().parents[2] / "shared" / "studies"
_RATES = ("phi1", "phi2", "phi3", "phia", "reporting", "fecundity")


def heron_parser(purpose: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=purpose)
    parser.add_argument("--study", default=_FOLDER / "heron" / "study.toml", help="the heron study")
    return parser


def heron_model(heron: ipmstan.Study, code: str) -> ipmstan.Study:
    """A model as Besbeas & Morgan (2017) name it, such as vvvv/v/c.

    The letters are four survivals, reporting and fecundity: constant, by covariate, or by year.
    """
    rates = []
    for rate, letter in zip(_RATES, code.replace("/", ""), strict=True):
        covariate = "ring_time" if rate == "reporting" else "frost"
        terms = {"c": "1", "v": covariate, "t": "factor(year)"}[letter]
        rates.append(f"{'log' if rate == 'fecundity' else 'logit'}({rate}) ~ {terms}")
    return heron.replace(rates=rates)
