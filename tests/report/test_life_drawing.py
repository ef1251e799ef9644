import itertools
import re

from hypothesis import given
from hypothesis import strategies as st

from ipmstan.report.life_drawing import drawn
from ipmstan.report.life_graph import Arrow, Graph, life_graphs


def arrows_of(study):
    (graph,) = life_graphs(study)
    names = dict(enumerate(graph.boxes))
    return {
        (a.kind, names.get(a.source), names[a.target], a.label.replace("\u00d7", "*"))
        for a in graph.arrows
    }


def test_dispersal_and_immigration_have_their_arrows(life_cycles):
    assert arrows_of(life_cycles["sites"]) == {
        ("births", "north", "young_north", "fecundity"),
        ("births", "south", "young_south", "fecundity"),
        ("survival", "young_north", "north", "phi * (1 - leave)"),
        ("survival", "north", "north", "phi * (1 - leave)"),
        ("survival", "south", "north", "back * phi"),
        ("survival", "young_south", "south", "phi * (1 - back)"),
        ("survival", "south", "south", "phi * (1 - back)"),
        ("survival", "young_north", "south", "leave * phi"),
        ("survival", "north", "south", "leave * phi"),
        ("immigrants", None, "south", "arrivals"),
    }


def test_marked_animals_without_stages_age_by_their_survival_rates(life_cycles):
    ringing = life_cycles["heron"].replace(stages=[], counts=[], initial="poisson")
    assert arrows_of(ringing) == {
        ("survival", "year 1", "year 2", "phi1"),
        ("survival", "year 2", "year 3", "phi2"),
        ("survival", "year 3", "later years", "phi3"),
        ("survival", "later years", "later years", "phia"),
    }


@st.composite
def graphs(draw):
    n = draw(st.integers(1, 6))
    box, label = st.integers(0, n - 1), st.text("ab ", max_size=50).map("r{}".format)
    between = st.tuples(st.sampled_from(["survival", "births"]), box, box)
    outside = st.tuples(st.just("immigrants"), st.none(), box)
    ends = draw(st.lists(between | outside, unique=True, max_size=20))
    names = tuple(draw(label) for _ in range(n))
    return Graph("", names, tuple(Arrow(*each, draw(label)) for each in ends))


def corners(path):
    """The ends of each straight or curved piece of one stroke."""
    points = []
    for command, text in re.findall(r"([MHVQ])([^MHVQ]*)", path):
        numbers = list(map(float, text.split()))
        if command == "H":
            numbers = [numbers[0], points[-1][1]]
        elif command == "V":
            numbers = [points[-1][0], numbers[0]]
        points.append(tuple(numbers[-2:]))
    return points


def strokes(drawing):
    return [
        (line.kind, corners(path))
        for line in drawing.lines
        for path in re.findall("M[^M]*", line.path)
    ]


@given(graphs())
def test_every_arrow_runs_from_its_source_to_its_target(graph):
    drawing = drawn(graph)

    def box_at(point, slack):
        x, y = point
        near = (
            at
            for at, box in enumerate(drawing.boxes)
            if abs(x) <= box.width / 2 + slack and box.y - slack <= y <= box.y + box.height
        )
        return next(near, None)

    found = [(kind, box_at(way[0], 0), box_at(way[-1], 10)) for kind, way in strokes(drawing)]
    wanted = [(arrow.kind, arrow.source, arrow.target) for arrow in graph.arrows]
    assert sorted(found, key=str) == sorted(wanted, key=str)


@given(graphs())
def test_no_label_touches_another_or_a_line(graph):
    def extent(text):
        width = 8 * max(map(len, text.lines))
        left = text.x - width * {"start": 0, "middle": 0.5, "end": 1}[text.anchor]
        return left, text.top, left + width, text.top + 16 * len(text.lines)

    def overlap(a, b):
        return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]

    drawing = drawn(graph)
    labels = list(map(extent, drawing.texts))
    pieces = [
        (min(a[0], b[0]), min(a[1], b[1]), max(a[0], b[0]), max(a[1], b[1]))
        for _, way in strokes(drawing)
        for a, b in itertools.pairwise(way)
    ]
    assert not any(overlap(*pair) for pair in itertools.combinations(labels, 2))
    assert not any(overlap(*pair) for pair in itertools.product(labels, pieces))
    for left, top, right, bottom in labels + pieces:
        assert drawing.left <= left <= right <= drawing.left + drawing.width
        assert 0 <= top <= bottom <= drawing.height
