"""Plots for the page. Each panel is an image of its own, so that panels stack on a phone."""

import base64
import io
import math
import re
import warnings
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_PANEL = (4.3, 2.6)  # inches
_LEFT, _BOTTOM, _WIDTH, _HEIGHT = 0.17, 0.18, 0.80, 0.77  # of the plot, as shares of the panel
_LEGEND_ROW, _MOST_LEGEND_ROWS = 0.07, 3
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Image:
    title: str
    address: str


def panel_images(figure: Figure, *, across: str = "", up: str = "") -> list[Image]:
    """Takes the figure apart. Titles move into the page, where long ones can wrap."""
    across, up = across or figure.get_supxlabel(), up or figure.get_supylabel()
    figure.set_layout_engine("none")
    figure.set_size_inches(_PANEL)
    for artist in (*figure.texts, *figure.axes):
        artist.set_visible(False)
    images = []
    for axes in figure.axes:
        title = axes.get_title().replace(r"\$", "$").replace("\n", ": ").strip()
        height = _HEIGHT - _lift_legend(axes)
        axes.set(visible=True, position=(_LEFT, _BOTTOM, _WIDTH, height), title="")
        axes.set(xlabel=across or axes.get_xlabel(), ylabel=up)
        images.append(whole_image(figure, title))
        axes.set_visible(False)
    return images


def _lift_legend(axes: Axes) -> float:
    """A small panel has no clear space inside it. Gives the height that the legend takes."""
    n_rows = math.ceil(len(axes.get_legend_handles_labels()[1]) / 2)
    if axes.get_legend() is None or n_rows > _MOST_LEGEND_ROWS:
        return 0
    place: dict[str, Any] = {"bbox_to_anchor": (0, 1), "borderpad": 0, "labelspacing": 0.3}
    axes.legend(loc="lower left", ncols=2, frameon=False, fontsize="small", **place)
    return n_rows * _LEGEND_ROW


def whole_image(figure: Figure, title: str) -> Image:
    """As an <img>, an SVG can neither run code nor fetch anything."""
    text = io.StringIO()
    settings = {"svg.fonttype": "none", "svg.hashsalt": "ipmstan"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        # The browser sets the type, and has fonts that matplotlib lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(text, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(_NOT_XML.sub("", text.getvalue()).encode()).decode()
    return Image(title, f"data:image/svg+xml;base64,{encoded}")
