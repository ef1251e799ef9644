"""Tables for spreadsheets, and the marray command."""

import argparse
import csv
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ipmstan.commands import marray
from ipmstan.data.datasets import Recaptures
from ipmstan.data.spreadsheet import table_text, write_table
from ipmstan.errors import InputError

ROWS = "ring,year,age,sex\na,2005,young,f\na,2006,,f\na,2009,,f\nb,2006,adult,m\nc,2009,young,m\n"


def run(*words):
    marray.add_arguments(parser := argparse.ArgumentParser())
    return marray.run(parser.parse_args(list(map(str, words))))


@given(st.text('=+-@\t\r\n;," a1', max_size=8))
def test_text_never_starts_a_formula(text):
    frame = pd.DataFrame({text: [text]}, index=pd.Index([text], name="name"))
    for delimiter in ",;\t":
        for row in csv.reader(io.StringIO(table_text(frame)), delimiter=delimiter):
            assert not any(cell.lstrip(" ").startswith(tuple("=+-@")) for cell in row)


def test_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame({"name": ["=1+1", "Göppingen"], "value": [-0.1, None], "n": [-3, 4]})
    write_table(frame, path := tmp_path / "out.csv")
    assert path.read_text(encoding="utf-8") == "\ufeffname,value,n\n'=1+1,-0.1,-3\nGöppingen,,4\n"


def test_marray_prints_a_table(saved, capsys):
    assert run(saved("110 1; 110 -1;"), "--first-year", 1981) == 0
    assert capsys.readouterr().out == "year,released,1982,1983\n1981,2,2,0\n1982,1,,0\n"
    run(saved("1100 1; 1000 4;"), "--recoveries")
    assert capsys.readouterr().out == "year,ringed,1,2\n1,5,1,0\n"


def test_what_marray_writes_reads_back(saved, tmp_path, content):
    path, output = saved(ROWS), tmp_path / "arrays.csv"
    run(path, "--ages", "young,adult", "--column", "group=sex", "-o", output)
    keys = {
        "survival": ["a", "b"],
        "recapture": "p",
        "ages": ["young", "adult"],
        "groups": ["f", "m"],
    }
    arrays = content(Recaptures(output, **keys))["arrays"]
    assert len(arrays) == 3
    assert arrays == content(Recaptures(path, **keys))["arrays"]


def test_a_year_missed_for_one_group_reads_back(saved, tmp_path, content):
    path, output = saved("1.10 2 0; 1011 0 3; 0110 0 1;"), tmp_path / "arrays.csv"
    run(path, "--groups", "a,b", "-o", output)
    keys = {"survival": "s", "recapture": "p", "groups": ["a", "b"]}
    assert (
        content(Recaptures(output, **keys))["arrays"] == content(Recaptures(path, **keys))["arrays"]
    )


def test_marray_never_replaces_its_input(saved):
    path = saved(ROWS)
    with pytest.raises(InputError, match="would replace the data"):
        run(path, "-o", path)
    assert path.read_text() == ROWS
