"""Lays a life cycle out so that no label or box can overlap another, whatever the graph.

The boxes stand in a column. Survival into the box below runs straight down. Any other arrow leaves
on a level line that carries its label, and turns into an upright lane beyond all the labels.
Arrows of one kind into one box share a lane. Survival keeps to the left and arrivals to the right.
"""

import itertools
import textwrap
import unicodedata
from dataclasses import dataclass, field

from ipmstan.report.life_graph import Arrow, Graph

LEFT, RIGHT = -1, 1
# In pixels. The type is monospaced, so that widths are known without measuring.
_LETTER, _LINE = 8, 16
_LANE, _BEND, _HEAD, _MARGIN = 14, 12, 9, 8
_LEAST_GAP, _LEAST_HEIGHT, _ENTRY = 42, 40, 12
_LETTERS_IN_A_LINE = 20


@dataclass(frozen=True)
class Text:
    lines: list[str]
    x: float
    top: float
    anchor: str
    kind: str

    @property
    def baselines(self) -> list[tuple[str, float]]:
        return [(line, self.top + _LINE * (at + 0.75)) for at, line in enumerate(self.lines)]


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    counted: bool


@dataclass(frozen=True)
class Line:
    """SVG path data. Arrows that merge are one line, so that only true crossings show a gap."""

    kind: str
    path: str
    head: str


@dataclass
class Drawing:
    graph: Graph
    boxes: list[Box] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    left: float = 0
    width: float = 0
    height: float = 0


def drawn(graph: Graph) -> Drawing:
    return _Layout(graph).drawing


class _Layout:
    def __init__(self, graph: Graph) -> None:
        self.drawing = Drawing(graph)
        self._half = max(48, max(_width(_wrapped(name)) for name in graph.boxes) / 2 + 14)
        self._exits: dict[Arrow, float] = {}
        self._entries: dict[tuple[int, int], float] = {}  # by side and box
        self._beside = {
            side: [arrow for arrow in graph.arrows if _side(arrow) == side]
            for side in (LEFT, RIGHT)
        }
        down = {arrow.source: arrow for arrow in graph.arrows if not _side(arrow)}
        y: float = _MARGIN
        for at, name in enumerate(graph.boxes):
            y = self._add_box(at, name, y)
            if at < len(graph.boxes) - 1:
                y = self._add_step(down[at], y) if at in down else y + _LEAST_GAP / 2
        steps = max((_width(_wrapped(arrow.label)) + 10 for arrow in down.values()), default=0)
        left = self._add_side(LEFT, self._half)
        right = self._add_side(RIGHT, max(self._half, steps))
        self.drawing.left = -left - _MARGIN
        self.drawing.width = left + right + 2 * _MARGIN
        self.drawing.height = y + _MARGIN

    def _label(self, arrow: Arrow) -> list[str]:
        """Where lanes lead to several boxes, the label says which, so none need be traced."""
        lanes = {each.target for each in self._beside[_side(arrow)] if each.source is not None}
        loops_only = all(e.source in (None, e.target) for e in self._beside[_side(arrow)])
        if arrow.source is None or len(lanes) == 1 or loops_only:
            return _wrapped(arrow.label)
        return [*_wrapped(f"to {self.drawing.graph.boxes[arrow.target]}:"), *_wrapped(arrow.label)]

    def _add_box(self, at: int, name: str, top: float) -> float:
        lines = _wrapped(name)
        height: float = max(_LEAST_HEIGHT, _LINE * len(lines) + 16)
        for side, arrows in self._beside.items():
            y = top
            if any(arrow.target == at and arrow.source is not None for arrow in arrows):
                y += _ENTRY
                self._entries[side, at] = y
            for arrow in arrows:
                if at == (arrow.target if arrow.source is None else arrow.source):
                    y += _LINE * len(self._label(arrow)) + 12
                    self._exits[arrow] = y
            height = max(height, y + _ENTRY - top)
        counted = name in self.drawing.graph.counted
        self.drawing.boxes.append(Box(-self._half, top, 2 * self._half, height, counted))
        middle = top + (height - _LINE * len(lines)) / 2
        self.drawing.texts.append(Text(lines, 0, middle, "middle", "stage"))
        return top + height

    def _add_step(self, arrow: Arrow, top: float) -> float:
        lines = _wrapped(arrow.label)
        gap = max(_LEAST_GAP, _LINE * len(lines) + 20)
        tip = top + gap - 1
        head = f"M0 {tip:g}l-5 {-_HEAD}h10z"
        self.drawing.lines.append(Line(arrow.kind, f"M0 {top:g}V{tip - _HEAD:g}", head))
        middle = top + (gap - _LINE * len(lines)) / 2 - 2
        self.drawing.texts.append(Text(lines, 10, middle, "start", arrow.kind))
        return top + gap

    def _add_side(self, side: int, clear: float) -> float:
        """Gives how far the side reaches. Lanes start beyond `clear` and beyond every label."""
        edge = side * self._half
        merging: dict[int, list[Arrow]] = {}
        for arrow in self._beside[side]:
            lines, y = self._label(arrow), self._exits[arrow]
            anchor = "start" if side == RIGHT else "end"
            top = y - _LINE * len(lines) - 3
            self.drawing.texts.append(Text(lines, edge + side * 14, top, anchor, arrow.kind))
            reach = self._half + 14 + _width(lines)
            clear = max(clear, reach)
            if arrow.source is None:
                path = f"M{side * reach:g} {y:g}H{edge + side * _HEAD:g}"
                self.drawing.lines.append(Line(arrow.kind, path, _head(edge, y, side)))
            else:
                merging.setdefault(arrow.target, []).append(arrow)
        spans = {}
        for target, arrows in merging.items():
            levels = [self._entries[side, target], *(self._exits[arrow] for arrow in arrows)]
            spans[target] = min(levels), max(levels)
        lanes = _lanes(spans)
        for target, lane in lanes.items():
            x, entry = side * (clear + _LANE * (lane + 1)), self._entries[side, target]
            path = "".join(_turn(edge, self._exits[arrow], x, entry) for arrow in merging[target])
            self.drawing.lines.append(Line(merging[target][0].kind, path, _head(edge, entry, side)))
        return clear + _LANE * (max(lanes.values(), default=-1) + 1)


def _side(arrow: Arrow) -> int:
    """Zero for an arrow that runs straight down."""
    if arrow.source is None or arrow.kind in ("births", "growth"):
        return RIGHT
    return 0 if arrow.target == arrow.source + 1 else LEFT


def _lanes(spans: dict[int, tuple[float, float]]) -> dict[int, int]:
    """The innermost free lane for each span, shortest first, which keeps crossings few."""
    lanes: dict[int, int] = {}
    for key in sorted(spans, key=lambda each: spans[each][1] - spans[each][0]):
        top, bottom = spans[key]
        taken = {at for k, at in lanes.items() if spans[k][0] <= bottom and top <= spans[k][1]}
        lanes[key] = next(lane for lane in itertools.count() if lane not in taken)
    return lanes


def _turn(edge: float, start: float, lane: float, end: float) -> str:
    """Out from a box's edge, along the lane, and back in."""
    side = RIGHT if lane > 0 else LEFT
    inner, bend = lane - side * _BEND, _BEND if end > start else -_BEND
    return (
        f"M{edge:g} {start:g}H{inner:g}Q{lane:g} {start:g} {lane:g} {start + bend:g}"
        f"V{end - bend:g}Q{lane:g} {end:g} {inner:g} {end:g}H{edge + side * _HEAD:g}"
    )


def _head(edge: float, y: float, side: int) -> str:
    return f"M{edge + side:g} {y:g}l{side * _HEAD} -5v10z"


def _wrapped(label: str) -> list[str]:
    # A line may break between rates, but not between the levels of one.
    joined = label.replace(", ", ",\N{NO-BREAK SPACE}")
    return textwrap.wrap(joined, _LETTERS_IN_A_LINE, break_on_hyphens=False) or [""]


def _width(lines: list[str]) -> float:
    return _LETTER * max(
        sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in line)
        for line in lines
    )
