"""The table reader, seen through counts."""

import io
import os
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ipmstan.data import grid, reader, workbook
from ipmstan.data.datasets import Counts
from ipmstan.data.text import read_text
from ipmstan.errors import InputError

CLEAN = "year,count\n1995,12.5\n1996,\n1997,1300\n"
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "unmarked UTF-16": CLEAN.encode("utf-16-be"),
    "code page": ("Göppingen\n" + CLEAN).encode("cp1252"),
    "Windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "Mac lines": CLEAN.replace("\n", "\r"),
    "semicolons": "year;count\n1995;12,5\n1996;\n1997;1300\n",
    "declared": "sep=;\nyear;count\n1995;12,5\n1997;1 300\n",
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "Count by year\nyear  count\n1995   12.5\n1996\n1997   1300\nSource: a survey\n",
    "aligned": "year  note  count\n1995         12.5\n1997  late   1300\n",
    "title": 'Lapwings, by year\n"A count, a year",\n\n' + CLEAN,
    "margins": ",,,\n,year,,count\n,,,\n,1995,,12.5\n,1997,,1300\n,,,\n",
    "header case": " YEAR , Count\u00a0\n1995,12.5\n1997,1300\n",
    "missing": "year,count\n1992,NA\n1993,-\n1994,.\n1995,12.5\n1997,1300\n",
    "write.csv": '"","year","count"\n"1",1995,12.5\n"2",1996,NA\n"3",1997,1300\n',
    "write.table": '"year" "count"\n"1" 1995 12.5\n"2" 1996 NA\n"3" 1997 1300\n',
    "years as row names": '"","count"\n"1995",12.5\n"1997",1300\n',
    "savetxt": "# year count\n1.995e+03 1.25e+01\n1.997e+03 1.3e+03\n",
    "any order": "count,year\n1300,1997\n12.5,1995\n",
    "year forms": "year,count\n1995.0,12.5\n1997/98,1300\n",
    "totals": CLEAN + "Total,1312.5\n",
    "unnamed totals": CLEAN + ",1312.5\n",
    "footnote": CLEAN + "\nSource: a survey of 12 sites\n",
    "comments": "# made up\nyear,count\n1995,12.5\n# 1996,7\n1997,1300\n",
    "two files joined": "year,count\n1995,12.5\nyear,count\n1997,1300\n",
    "grouped": 'year,count\n1995,12.5\n1997,"1,300.0"\n',
    "trailing delimiter": "year,count\n1995,12.5,\n1997,1300,\n",
    "note on two lines": 'year,count,note\n1995,12.5,"wet,\ncold"\n1997,1300,\n',
}
REFUSED = {
    'year,count\n1995,"1,234"\n': r"row 2, column 'count': '1,234' is ambiguous",
    "year;count\n1995;1.234\n": "'1.234' is ambiguous",
    "year\tcount\n1995\t865\n1996\t1.234\n": "row 3.*ambiguous",
    "year,count\n1995,1,234\n1996,2,100\n": "row 2: the row has 3 cells.*comma inside a number",
    "year;count\n1995;12;3\n": "row 2: the row has 3 cells",
    "year,count\n1995,many\n": "row 2, column 'count': 'many' is not a number",
    "year,count\n1995,1_000\n": "not a number",
    'year,count\n1995,"12\n34"\n': "not a number",
    "year,count\n1995,1e999\n": "too large",
    "year,count\n1995,1e13\n": "above the limit",
    "year,count\n\n1995,-9\n": "row 3.*negative",
    "year,count\n1995,3\n1995,4\n": "row 3: the year 1995 appears twice, here and in row 2",
    "year,count\n1995,3\n1996,4\n,5\n": "row 4.*year is missing",
    "year,count\n1995.5,3\n": "not a year",
    "year,count\n1995/97,3\n": "not a year",
    "year,count\n98,3\n99,3\n00,3\n": "four digits",
    "year,count\n1995,3\n1996,3\n197,3\n": "row 4.*limit is 1,000 years",
    "year,cuont\n1995,3\n": "no column 'count'. Did you mean 'cuont'",
    "year,count,Count\n1995,3,4\n": "two columns named 'count'",
    "1994,2\nyear,count\n1995,3\n": "row 1: there are numbers above the header",
    "year note count\n1995 3\n": "unclear which are empty",
    'year,count,note\n1995,3,"wet\n1996,4,\n1997,5,\n': "row 2: a quotation mark is never closed",
    "year,count\n1995,NA\n": "no counts",
    "year,count\n": "no rows of data",
    "\n \n": "empty",
    "\x00\x01\x02\x00\x00a": "not a text file",
}


def values(counts):
    return dict(zip(counts.table.years.tolist(), counts.table.counts.tolist(), strict=True))


def excel(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("form", SAME)
def test_files_as_people_save_them(saved, form):
    assert values(Counts(saved(SAME[form]), of="n")) == {1995: 12.5, 1997: 1300}


@pytest.mark.parametrize(("text", "message"), REFUSED.items())
def test_bad_files_name_the_place_and_the_cause(saved, text, message):
    with pytest.raises(InputError, match=rf"data\.csv.*{message}"):
        Counts(saved(text), of="n")


def test_the_decimal_mark_is_given_or_shown_by_other_cells(saved):
    doubtful = "year;count\n1995;1,234\n"
    assert values(Counts(saved(doubtful), of="n", decimal="."))[1995] == 1234
    assert values(Counts(saved(doubtful), of="n", decimal=","))[1995] == 1.234
    assert values(Counts(saved(doubtful + "1996;0,5\n"), of="n"))[1995] == 1.234
    assert values(Counts(saved("year,count\n1995,1.234\n"), of="n"))[1995] == 1.234


def test_own_column_names_win_over_ours(saved):
    path = saved("Season,count,Pairs\n1995,1,7\n")
    assert values(Counts(path, of="n", columns={"year": "season", "count": "Pairs"})) == {1995: 7}
    with pytest.raises(InputError, match=r"unknown name 'yaer'. Did you mean 'year'"):
        Counts(path, of="n", columns={"yaer": "Season"})
    with pytest.raises(InputError, match=r"no column 'Pears'. Did you mean 'Pairs'"):
        Counts(path, of="n", columns={"count": "Pears"})


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"Year": [1995.0, 1996.0, 1997.0], "count": [12.5, np.nan, 1300]}),
        pd.DataFrame({"year": [1995, 1996, 1997], "count": [12.5, pd.NA, 1300]}).convert_dtypes(),
        pd.DataFrame({"count": [1300, 12.5]}, index=pd.Index([1997, 1995], name="year")),
        pd.DataFrame({"count": ["1300", "12.5"]}, index=[1997, 1995]),
        pd.DataFrame({"year": [1995, 1997], "count": [12.5, 1300], "x": [[], [1]]}, index=[8, 3]),
    ],
)
def test_data_frames(frame):
    counts = Counts(frame, of="n")
    assert (counts.name, values(counts)) == ("counts", {1995: 12.5, 1997: 1300})


def test_the_sheet_is_named_or_is_the_only_table(saved):
    rows = [["Lapwings"], [], [None, "Year", "Count"], [None, 1995, 1.234]]
    assert values(Counts(saved(excel(Notes=[["Read me"]], A=rows)), of="n")) == {1995: 1.234}
    path = saved(excel(North=rows, South=[["year", "count"], [2000, 5]]), "book.xlsx")
    assert values(Counts(path, of="n", sheet="south")) == {2000: 5}
    with pytest.raises(InputError, match=r"several sheets \(North, South\)"):
        Counts(path, of="n")
    with pytest.raises(InputError, match=r"no sheet 'Suoth'. Did you mean 'South'"):
        Counts(path, of="n", sheet="Suoth")


def test_a_formula_without_its_value_is_not_an_empty_cell(saved):
    path = saved(excel(A=[["year", "count"], [1995, 3], [1996, "=B2*2"]]))
    with pytest.raises(InputError, match=r"sheet 'A', row 3, column 'count': '=B2\*2'"):
        Counts(path, of="n")


def test_files_that_are_no_workbook(saved):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("a.txt", "a")
    for broken in (file.getvalue(), excel(A=[["year"]])[:900]):
        with pytest.raises(InputError, match="not a readable Excel workbook"):
            Counts(saved(broken), of="n")
    with pytest.raises(InputError, match=r"old \.xls"):
        Counts(saved(b"\xd0\xcf\x11\xe0 rest"), of="n")
    with pytest.raises(InputError, match="not an Excel workbook"):
        Counts(saved(CLEAN), of="n", sheet="A")


def test_limits(saved, monkeypatch):
    with pytest.raises(InputError, match="more than 2,000 columns"):
        Counts(saved("year,count" + ",x" * 2000), of="n")
    monkeypatch.setattr(grid, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="more than 3 rows"):
        Counts(saved(CLEAN), of="n")
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="workbook is too big"):
        Counts(saved(excel(A=[["year"]])), of="n")


@pytest.mark.parametrize("form", SAME)
def test_the_parser_for_long_files_agrees(saved, monkeypatch, form):
    monkeypatch.setattr(reader, "_LONG_TEXT", 0)
    assert values(Counts(saved(SAME[form]), of="n")) == {1995: 12.5, 1997: 1300}


@pytest.mark.parametrize(("text", "message"), REFUSED.items())
def test_the_parser_for_long_files_refuses_alike(saved, monkeypatch, text, message):
    monkeypatch.setattr(reader, "_LONG_TEXT", 0)
    with pytest.raises(InputError, match=message):
        Counts(saved(text), of="n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_text_encodings(saved, encoding):
    assert read_text(saved("Göppingen €\r\nb".encode(encoding))) == "Göppingen €\nb"


def test_other_code_pages_and_mixed_files(saved):
    assert read_text(saved("Łódź".encode("cp1250")), "cp1250") == "Łódź"
    assert read_text(saved("ö".encode() + "é".encode("cp1252"))) == "öé"
    with pytest.raises(InputError, match="not a known encoding"):
        read_text(saved("a"), "klingon")


def test_paths_that_cannot_be_read(tmp_path):
    (tmp_path / "counts.csv").write_text("0123456789")
    with pytest.raises(InputError, match=r"no such file. Did you mean 'counts.csv'"):
        read_text(tmp_path / "Cuonts.csv")
    with pytest.raises(InputError, match="a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="too big: 10 bytes"):
        read_text(tmp_path / "counts.csv", max_bytes=9)
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        with pytest.raises(InputError, match="not an ordinary file"):
            read_text(tmp_path / "pipe")
