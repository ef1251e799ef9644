"""Any input gives either a sound result or our own error."""

import contextlib
import inspect
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ipmstan.data.covariates import Covariates
from ipmstan.data.datasets import Closed, Counts, Productivity, Recaptures, Recoveries, Summary
from ipmstan.data.records import covariates_record, dataset_record
from ipmstan.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

LIVE = {"survival": ["a", "b"], "recapture": "p"}
DEAD = {"survival": ["a", "b"], "reporting": "r"}
ROWS = "animal,date,age,group,dead\na,2005-06-01,0,m,0\na,2/6/2006,1,m,0\nb,2005-06-02,1,f,0\n"
SAMPLES = {
    "counts": (Counts, {"of": "n"}, "year,count,replicate\n1995,12.5,1\n1995,7,2\n1997,9,1\n"),
    "broods": (Productivity, {"rate": "f"}, "year;broods;young\n1995;4;9\n1996;2,5;0\n"),
    "covariates": (Covariates, {}, "year\tfrost\twinter\n1995\t-1.5\tmild\n1996\t2\thard\n"),
    "summary": (Summary, {}, "coefficient,estimate,a,b\na,1,0.04,0.01\nb,2,0.01,0.09\n"),
    "recovery table": (Recoveries, DEAD, "year ringed 1995 1996\n1995 9 2 1\n1996 8 3\n"),
    "recapture table": (Recaptures, LIVE, "year,released,2,3\n1,9,2,0\n2,8,,3\n"),
    "inp": (Recaptures, LIVE | {"groups": ["m", "f"]}, "/* a */ 1.10 1 0;\n0110 -1 2;\n"),
    "pairs": (Recoveries, DEAD, "1100 2;\n0011 1;\n1000 7;\n"),
    "recovery matrix": (Recoveries, DEAD, "recovery matrix group=1;\n5 1;\n2;\n30 20;\n"),
    "ch": (Recaptures, LIVE, "ch,freq,group,age\n0110,2,m,0\n1.10,-1,f,1\n"),
    "matrix": (Closed, {"capture": "p"}, "id,y1,y2,y3\na,1,0,1\nb,0,1,1\n"),
    "live rows": (Recaptures, LIVE, ROWS),
    "dead rows": (Recoveries, DEAD, ROWS + "b,2007-01-01,,,1\n"),
}
ODD = ["", "0", "1", "-1", ".", "NA", "1e999", "9" * 30, "1,234", "1995", "9999", "year", "Total"]
ODD += ["\n", ",", ";", " ", '"', "#", "/*", "*/", "\t", "\u00b2", "\u0661", "\ufeff", "x" * 500]
pieces = st.sampled_from(ODD) | st.text(max_size=3)
edits = st.lists(st.tuples(st.integers(0, 99), pieces), min_size=1, max_size=4)
scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.dates() | pieces
anything = scalars | st.lists(scalars | st.lists(scalars, max_size=2), max_size=3)
each_reader = pytest.mark.parametrize(("reader", "keys", "text"), SAMPLES.values(), ids=SAMPLES)
quick = settings(max_examples=60)


def check(reader, data, keys):
    with contextlib.suppress(InputError):
        result = reader(data, **keys)
        record = covariates_record(result) if reader is Covariates else dataset_record(result)
        json.dumps(record, allow_nan=False)
        assert getattr(result, "arrays", None) != ()
        for array in getattr(result, "arrays", ()):
            assert (array.seen >= 0).all()
            assert (array.seen.sum(axis=1) <= array.released).all()
            assert (np.diff(array.years) > 0).all()
            assert (np.diff(array.cohort_years) > 0).all()
            too_early = array.years < array.cohort_years[:, None] + (reader is Recaptures)
            assert not array.seen[too_early].any()


@each_reader
def test_the_samples_are_valid(saved, reader, keys, text):
    assert reader(saved(text), **keys).source.endswith("data.csv")


@each_reader
@quick
@given(edits)
def test_damaged_files(saved, reader, keys, text, changes):
    words = re.split(r"([,;\s])", text)
    for place, piece in changes:
        words[place % len(words)] = piece
    check(reader, saved("".join(words).encode(errors="replace")), keys)


@each_reader
@settings(max_examples=15)
@given(st.binary(max_size=40), st.sampled_from(["a.csv", "a.inp"]))
def test_any_bytes(saved, reader, keys, text, noise, name):
    check(reader, saved(noise, name), keys)


@each_reader
@quick
@given(st.data())
def test_any_keys(saved, reader, keys, text, data):
    key = data.draw(st.sampled_from(list(inspect.signature(reader).parameters)[1:]))
    check(reader, saved(text), keys | {key: data.draw(anything | st.dictionaries(pieces, scalars))})


@each_reader
@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9), anything), max_size=3))
def test_any_data_frame(reader, keys, text, changes):
    header, *rows = (re.split(r"[,;\t ]", line) for line in text.splitlines())
    rows = [(row + [""] * len(header))[: len(header)] for row in rows]
    for row, column, value in changes:
        rows[row % len(rows)][column % len(header)] = value
    check(reader, pd.DataFrame(rows, columns=header, dtype=object), keys)


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.binary(min_size=1, max_size=4))
def test_damaged_workbooks(saved, place, noise):
    pd.DataFrame({"year": [1995], "count": [3]}).to_excel(file := io.BytesIO(), index=False)
    content = bytearray(file.getvalue())
    place %= len(content)
    content[place : place + len(noise)] = noise
    check(Counts, saved(bytes(content)), {"of": "n"})


@given(
    st.dictionaries(st.integers(1900, 2100), st.integers(0, 10**7), min_size=1, max_size=6),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", ".")]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    st.booleans(),
)
def test_what_pandas_writes_reads_back(saved, counts, marks, encoding, index):
    frame = pd.DataFrame({"Year": list(counts), "Count": [n / 100 for n in counts.values()]})
    text = frame.to_csv(sep=marks[0], decimal=marks[1], index=index)
    table = Counts(saved(f"Zählung\n\n{text}".encode(encoding)), of="n").table
    assert table.years.tolist() == sorted(counts)
    assert table.counts.tolist() == [counts[year] / 100 for year in sorted(counts)]
