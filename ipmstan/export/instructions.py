"""The words that go with an export, and the output that its program gains."""

from collections.abc import Sequence

from ipmstan.blocks.block import Block
from ipmstan.blocks.priors import Priors
from ipmstan.errors import Notice
from ipmstan.inference.fit import Fit
from ipmstan.report.fit_summary import aligned, warning_lines
from ipmstan.report.posterior_summary import prior_texts
from ipmstan.report.posterior_tables import prior_labels

_OUTPUT = """\
generated quantities {
  vector[n_coefficients - 2] estimate_of;  // the coefficients, in the order of README.txt
  {
%s
    estimate_of = append_row(fixed, sampled)[copy_source[1, 3 : n_coefficients]];
  }
}
"""
_BUILD = """\
Compile the program, in this folder, with CmdStan 2.35 or later at $CMDSTAN:

  make -C "$CMDSTAN" "$PWD/model"
"""
_OPTIMISE = """\
Maximum likelihood (data.json has with_priors = 0, so lp__ is the log-likelihood: {loglik:.4f}):

  ./model optimize data file=data.json init=init.json output file=optimum.csv sig_figs=12
"""
_NO_MAXIMUM = """\
This study has random effects, so it can only be sampled. Both data files have the priors on.
"""
_SAMPLE = """\
The posterior (data-priors.json has with_priors = 1; without priors it may not exist):

  ./model sample num_chains=4 data file=data-priors.json init=init.json output file=draws.csv

Read either output back, with names, in Python:

  ipmstan.read_cmdstan(".", {reads})

The parameter `point` is centred and scaled, differently in each data file. The output's columns
estimate_of.1, estimate_of.2 and so on are the coefficients themselves:
"""


def with_named_output(source: str, steps: str) -> str:
    """`steps` is the Stan code that declares `sampled`."""
    return source + _OUTPUT % "\n".join(f"    {line}" for line in steps.splitlines())


def instructions(block: Block, priors: Priors, fit: Fit | None, warnings: Sequence[Notice]) -> str:
    coefficients, texts = block.coefficients, prior_texts(prior_labels(priors))
    rows = [
        [f"{at + 1:4} {name}", texts.get(name) or f"fixed at {coefficients.fixed[name]:g}"]
        for at, name in enumerate(coefficients.names)
    ]
    method = "exact likelihood" if block.method == "exact" else "Kalman approximation"
    reads = '"draws_*.csv")' + ('  # or "optimum.csv"' if fit else "")
    parts = [
        "\n".join([f"{block.study.title or 'A study'}: {method}.", *warning_lines(warnings), ""]),
        _BUILD,
        _OPTIMISE.format(loglik=fit.loglik) if fit else _NO_MAXIMUM,
        _SAMPLE.replace("{reads})", reads),
        *aligned(rows),
    ]
    if priors.is_centred.any():
        parts.append("\n* The prior is on its value at the means of the covariates.")
    return "\n".join(parts) + "\n"
