"""What all plots share. Figures are made without pyplot, so they need no screen."""

import io
import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ipmstan.files import PathLike, plot_type, write_whole

# Okabe and Ito's colours, which stay distinct with colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK = "#222222"
MOST_PANELS = 60


class Plot(Figure):
    """A figure that a notebook can show whether or not pyplot is in use."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png")


def panels(n: int, most_columns: int = 2, height: float = 2.8) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each of `n` things, up to MOST_PANELS."""
    shown = min(n, MOST_PANELS)
    n_columns = min(shown, most_columns)
    n_rows = math.ceil(shown / n_columns)
    size = (6.4, 3.8) if shown == 1 else (8.4, height * n_rows)
    figure = Plot(figsize=size, layout="constrained")
    if shown < n:
        figure.suptitle(f"The first {shown} of {n}")
    axes = [figure.add_subplot(n_rows, n_columns, at + 1) for at in range(shown)]
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def year_axis(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(nbins=8, steps=[1, 2, 5, 10], integer=True))
    axes.set_xlabel("Year")


def literal(text: object) -> str:
    """Users' text, made safe from being read as mathematics or left out of a legend."""
    shown = str(text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def figure_bytes(figure: Figure, file_type: str) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=file_type, dpi=130)
    return image.getvalue()


def write_figure(figure: Figure, path: PathLike) -> None:
    write_whole(path, figure_bytes(figure, plot_type(path)))
