import pandas as pd
import pytest

from ipmstan.data.datasets import Recaptures, Recoveries
from ipmstan.errors import InputError

HEAD = "year,ringed,1995,1996,1997\n"
SAME = {
    "clean": HEAD + "1995,100,5,2,0\n1996,80,0,4,1\n1997,90,0,0,3\n",
    "blank triangle": HEAD + "1995,100,5,2,0\n1996,80,,4,1\n1997,90,-,NA,3\n",
    "blank zeros": HEAD + "1995,100,5,2\n1996,80,,4,1\n1997,90,,,3\n",
    "spaces": "year ringed 1995 1996 1997\n1995 100 5 2 0\n1996 80 4 1\n1997 90 3\n",
    "from R": '"","ringed","X1995.96","X1996.97","X1997.98"\n'
    '"1995/96",100,5,2,0\n"1996/97",80,0,4,1\n"1997/98",90,0,0,3\n',
    "any order": "1997,year,1995,1996.0,ringed\n3,1997,0,0,90\n0,1995,5,2,100\n1,1996,0,4,80\n",
    "never": "year,1995,1996,1997,Never recovered\n1995,5,2,0,93\n1996,,4,1,75\n1997,,,3,87\n",
    "totals": "year,ringed,1995,1996,1997,Total,notes\n1995,100,5,2,0,7,wet\n1996,80,,4,1,5\n"
    "1997,90,,,3,3\nTotal,270,5,6,4,15\n",
}
REFUSED = {
    HEAD + "1995,6,5,2,0\n": r"row 2: more recoveries \(7\) than ringed \(6\)",
    HEAD + "1996,80,1,4,1\n": "row 2, column '1995': a recovery before ringing",
    HEAD + "1996,80,0,4,1\n1996,80,0,4,1\n": "the year 1996 appears twice",
    HEAD + "1995,100,5,NA,0\n": "column '1996'.*unclear whether that means 0",
    HEAD + "1995,100,5,1.5,0\n": "not a whole number",
    HEAD + "1995,100,5,-1,0\n": "negative",
    HEAD + "1995,,5,1,0\n": "number is missing",
    "year,ringed,1995,X1995\n1995,9,1,1\n": "1995 appears twice in the header",
    "year,ringed,1995,199b\n1995,9,1,1\n": "column '199b'.*not a year",
    "year,ringed,1,2\n1995,9,1,1\n": "Head each column with its year",
    "year,rigned,1995,1996\n1995,9,1,1\n": "no column 'ringed'. Did you mean 'rigned'",
    "year,ringed,1995,never\n1995,9,1,7\n": "do not add up",
    "year,ringed,1995,total\n1995,9,1,2\n": "not the sum",
    "year ringed 1995 1996 1997\n1995 100 5 2\n": "unclear which are empty",
}


@pytest.mark.parametrize("form", SAME)
def test_recovery_tables(saved, form):
    (array,) = Recoveries(saved(SAME[form]), survival="s", reporting="r").arrays
    assert array.cohort_years.tolist() == array.years.tolist() == [1995, 1996, 1997]
    assert array.released.tolist() == [100, 80, 90]
    assert array.seen.tolist() == [[5, 2, 0], [0, 4, 1], [0, 0, 3]]


@pytest.mark.parametrize(("text", "message"), REFUSED.items())
def test_bad_recovery_tables(saved, text, message):
    with pytest.raises(InputError, match=message):
        Recoveries(saved(text), survival="s", reporting="r")


def test_a_recapture_cannot_be_in_the_year_of_release():
    frame = pd.DataFrame({"year": [1995, 1996], "released": [9, 8], 1996: [2, 1], 1997: [0, 3]})
    with pytest.raises(InputError, match="row 2, column '1996': a recapture before release"):
        Recaptures(frame, survival="s", recapture="p")


def test_a_triangle_of_recaptures_between_spaces(saved):
    path = saved("year released 1996 1997\n1995 9 2 1\n1996 8 3\n")
    (array,) = Recaptures(path, survival="s", recapture="p").arrays
    assert array.seen.tolist() == [[2, 1], [0, 3]]


def test_groups_and_ages_in_one_table(saved):
    path = saved("sex,age,year,ringed,1995\nF,ad,1995,9,1\nM,ad,1995,8,2\nM,juv,1995,7,3\n")
    keys = {"reporting": "r", "groups": ["m", "f"], "ages": ["juv", "ad"]}
    arrays = Recoveries(path, survival=["a", "b"], **keys).arrays
    assert [(a.group, a.age, a.released[0]) for a in arrays] == [
        ("m", 0, 7),
        ("m", 1, 8),
        ("f", 1, 9),
    ]
    pooled = Recoveries(path, survival="a", **keys).arrays
    assert [(a.group, a.released[0], a.seen[0, 0]) for a in pooled] == [("m", 15, 5), ("f", 9, 1)]


def test_intervals_are_keyed_by_the_year_they_start(saved):
    path = saved(SAME["clean"])
    recoveries = Recoveries(path, survival="s", reporting="r", intervals=[1, 0.5, 2])
    assert recoveries.intervals == {1995: 1, 1996: 0.5, 1997: 2}
    with pytest.raises(InputError, match="has 2 lengths, but the data have 3"):
        Recoveries(path, survival="s", reporting="r", intervals=[1, 2])
