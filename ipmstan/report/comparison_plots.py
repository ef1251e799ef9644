"""The weights of the models in a comparison."""

import textwrap

import pandas as pd
from matplotlib.figure import Figure

from ipmstan.report.comparison_summary import LABELS
from ipmstan.report.figures import COLOURS, literal, panels

_MOST_BARS = 20


def plot_weights(table: pd.DataFrame, criterion: str) -> Figure:
    shown = table.dropna(subset="weight").head(_MOST_BARS)
    figure, (axes,) = panels(1)
    figure.set_size_inches(7.5, 1.2 + 0.35 * len(shown))
    names = [literal(textwrap.shorten(name, 60, placeholder="...")) for name in shown.index]
    bars = axes.barh(range(len(shown)), shown["weight"], color=COLOURS[0], tick_label=names)
    deltas = [f"\N{GREEK CAPITAL LETTER DELTA} {delta:.1f}" for delta in shown["delta"]]
    axes.bar_label(bars, deltas, padding=3, fontsize="small")
    axes.invert_yaxis()
    axes.set(xlabel=f"{LABELS[criterion]} weight", xlim=(0, 1.15 * shown["weight"].max()))
    if len(shown) < len(table):
        axes.set_title(f"The best {len(shown)} of {len(table)} models")
    return figure
