"""Capture histories from MARK files and tables, and the m-arrays made of them."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ipmstan.data import reader
from ipmstan.data.datasets import Closed, Recaptures, Recoveries
from ipmstan.data.histories import recapture_arrays, tally_histories
from ipmstan.errors import InputError


def recaptures(data, survival="s", **keys):
    return Recaptures(data, survival=survival, recapture="p", **keys)


def recoveries(data, survival="s", **keys):
    return Recoveries(data, survival=survival, reporting="r", **keys)


SAME = {
    "inp": "/* two\nlines; */ glabel(1)=All;\n/* 7 */ 0110 2;\n1010 1 ; 1001 1;\n0011 0;\n",
    "inp with a covariate": "0110 2 0.5;\n1010 1 1;\n1001 1 -2.25;\n",
    "ch": '"","ch","freq"\n"1","0110",2\n"2","1010",1\n"3","1001",1\n',
    "ch alone": "0110\n1010\n0110\n1001\n",
    "ch kept as text": 'ch\tFreq\n\'0110\t2\n="1010"\t1\n1 0 0 1\t1\nTotal\t4\n',
    "matrix": "ring,V1,V2,V3,V4,mass\na,0,1,1,0,9\nb,1,0,1,0,8\nc,0,1,1,0,9\nd,1,0,0,1,7\n",
    "matrix with blanks": "y1;y2;y3;y4;freq\n;1;1;;2\n1;;1;;1\n1;;;1;1\n",
    "matrix with NA before marking": "1,2,3,4,freq\nNA,1,1,0,2\n1,0,1,0,1\n1,0,0,1,1\n",
    "matrix with a year": "id,year,t1,t2,t3,t4,freq\na,7,0,1,1,0,2\nb,7,1,0,1,0,1\nc,8,1,0,0,1,1\n",
    "matrix alone": "0 1 1 0\n1 0 1 0\n0 1 1 0\n1 0 0 1\n",
    "matrix with names": "a,0,1,1,0\nb,1,0,1,0\nc,0,1,1,0\nd,1,0,0,1\n",
    "rows": "animal,occasion\nd,4\na,2\na,3\nb,1\nb,3\nc,2\nc,3\nc,3\nd,1\n",
}
REFUSED = {
    "ch\n1010\n110\n11\n": "row 3.*lost their leading zeros in a spreadsheet",
    "1010 1;\n110 1;\n": "line 2.*lost their leading zeros",
    "0101 1;\n0110 1;\n110 1;\n": "line 3.*has 3 occasions, but others have 4",
    "ch\n1.11111E+19\n": "rounded as a number",
    "ch\n11111111111111100000\n10101010101010100000\n": "as rounded numbers do",
    "ch\n101.0\n110.0\n": "written as numbers",
    "ch\n0120\n": "may hold only 1, 0",
    "ch,n\n0110,3\n": 'freq = "n"',
    "ch,freq\n0110,1.5\n": "not a whole number",
    "110 1;\n000 2;\n": "line 2: this history has no capture",
    "110 1;\n101 1\n011 1;\n010 1;\n": "line 2: a semicolon is missing",
    "110 1;\n101 1\n": "line 2: a semicolon is missing",
    "110 1;\n/* open\n101 1;\n/* shut */ 011 1;\n": "line 2: this comment is never closed",
    "110 1 0;\n101 0 1;\n": "Name one group for each frequency column",
    "001 5;\n": "no animal was released",
    "110 5; 1.0 9999999999;": "not a whole number of animals",
    "1" * 1001 + " 1;": "the limit is 1,000",
    "recovery matrix group=1;\n1;\n9;\n": "dead recoveries",
    "V1,V2,V3\n1,,0\n1,1,1\n": "row 2, column 'V2': the cell is empty",
    "V1,V2,V3\n1,2,0\n": "'2' is not 1, 0",
    "ring,V1,V2\na,1,1\na,1,0\n": "more than one history",
    "a,b\nx,y\n": "layout is not known",
}


@pytest.mark.parametrize("long_text", [0, 10**6])
@pytest.mark.parametrize("form", SAME)
def test_layouts_agree(saved, monkeypatch, form, long_text):
    monkeypatch.setattr(reader, "_LONG_TEXT", long_text)
    data = recaptures(saved(SAME[form]), first_year=2001)
    assert data.histories.years.tolist() == [2001, 2002, 2003, 2004]
    assert data.histories.caught.tolist() == [[1, 0, 1, 0], [1, 0, 0, 1], [0, 1, 1, 0]]
    assert data.histories.animals.tolist() == [1, 1, 2]
    assert data.arrays[0].released.tolist() == [2, 2, 3]
    assert data.arrays[0].seen.tolist() == [[0, 1, 1], [0, 2, 0], [0, 0, 0]]


@pytest.mark.parametrize(("text", "message"), REFUSED.items())
def test_bad_histories(saved, text, message):
    with pytest.raises(InputError, match=message):
        recaptures(saved(text))


def test_arrays_and_lists_of_histories(saved, content):
    expected = content(recaptures(saved("011 1; 110 1;")))
    matrix = np.array([[0, 1, 1], [1, 1, 0]])
    for data in (matrix, matrix > 0, matrix * 1.0, pd.DataFrame(matrix), ["011", "110"]):
        assert content(recaptures(data)) == expected


def test_an_animal_lost_on_capture_is_not_released(saved):
    (array,) = recaptures(saved("110 1; 110 -1;")).arrays
    assert (array.released.tolist(), array.seen.tolist()) == ([2, 1], [[2, 0], [0, 0]])


def test_twenty_ones_are_not_a_number(saved):
    path = saved(f"ch\n{'1' * 20}\n")
    for data in (path, pd.read_csv(path)):
        assert recaptures(data).histories.caught.tolist() == [[1] * 20]
    with pytest.raises(InputError, match="stored as the number"):
        recaptures(pd.DataFrame({"ch": [float("1" * 20)]}))
    with pytest.raises(InputError, match="leading zeros"):
        recaptures(pd.DataFrame({"ch": [1010, 110]}))


def test_a_first_capture_on_the_last_occasion_changes_no_array(saved, content):
    more, fewer = (recaptures(saved(text)) for text in ("110 3; 001 4;", "110 3;"))
    assert content(more)["arrays"] == content(fewer)["arrays"]


def test_an_occasion_missed_for_all_is_left_out(saved):
    data = recaptures(saved("1.10 2; 0011 1;"))
    assert (data.histories.years.tolist(), data.histories.missed) == ([1, 3, 4], None)
    assert data.arrays[0].years.tolist() == [3, 4]


def test_animals_not_looked_for_get_an_array_without_that_year(saved):
    everyone, some = recaptures(saved("1.1 2; 101 3;")).arrays
    assert (everyone.years.tolist(), everyone.seen[0].tolist()) == ([2, 3], [0, 3])
    assert (some.years.tolist(), some.seen.tolist()) == ([3], [[2]])


def test_young_are_released_again_as_older(saved):
    groups, ages = ["male young", "male adult"], ["young", "adult"]
    young, adult = recaptures(saved("111 4 1;"), ["a", "b"], groups=groups, ages=ages).arrays
    assert (young.group, young.age, young.released.tolist()) == ("male", 0, [4, 0])
    assert (adult.group, adult.age, adult.released.tolist()) == ("male", 1, [1, 5])


def test_whole_covariates_must_be_declared(saved):
    data = recaptures(saved("110 2 35; 101 1 40;"), individual_covariates=1)
    assert data.histories.animals.tolist() == [2, 1]


def test_live_dead_pairs(saved):
    path = saved("110000 3; 100001 2; 100000 15; 001100 1; 001010 9;")
    (array,) = recoveries(path, first_year=1990).arrays
    assert (array.cohort_years.tolist(), array.released.tolist()) == ([1990, 1991], [20, 10])
    assert array.seen.tolist() == [[3, 0, 2], [0, 1, 0]]
    with pytest.raises(InputError, match="look like live-dead pairs"):
        recaptures(path)
    assert recaptures(path, live_dead=True).arrays[0].seen.tolist() == [[0, 0], [0, 9]]
    assert len(recaptures(path, live_dead=False).histories.years) == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0110 1;", "recovery before ringing"),
        ("1101 1;", "found dead twice"),
        ("1110 1;", "alive after its death"),
        ("110 1;", "two digits for each year"),
        ("1000 -1;", "losses on capture"),
        ("recovery matrix group=1;\n5 6;\n2;\n10 9;", r"line 2: more recoveries \(11\)"),
        ("recovery matrix group=1;\n5 1;\n2;", "number ringed in each|more recoveries"),
        ("recovery matrix group=1;\n5 1 0;\n2;\n10 9;", "line 3: this cohort needs 2"),
        ("recovery matrix group=1; 1; 9; recovery matrix group=2; 1; 9;", "the study names 1"),
    ],
)
def test_bad_recovery_files(saved, text, message):
    with pytest.raises(InputError, match=message):
        recoveries(saved(text))


def test_recovery_matrices_by_age(saved):
    path = saved("recovery matrix group=1; 5 1 0; 2 1; 30 20; Recovery Matrix Group = 2; 3; 9;")
    keys = {"survival": ["a", "b"], "ages": ["young", "adult"]}
    adult, young = recoveries(path, groups=["adult", "young"], **keys).arrays
    assert (adult.group, adult.age, adult.seen.tolist()) == (None, 1, [[5, 1, 0], [0, 2, 1]])
    assert (young.group, young.age, young.released.tolist()) == (None, 0, [9])
    with pytest.raises(InputError, match="in the file's order"):
        recoveries(path, **keys)


def test_closed_populations_refuse_what_opens_them(saved):
    with pytest.raises(InputError, match="line 2: a negative frequency is a loss on capture"):
        Closed(saved("11 3;\n10 -1;"), capture="p")
    with pytest.raises(InputError, match="only for all animals"):
        Closed(saved("1.1 3; 011 1;"), capture="p")


animals = st.tuples(
    st.lists(st.booleans(), min_size=5, max_size=5),
    st.booleans(),
    st.integers(0, 1),
    st.integers(0, 2),
)


@given(st.lists(animals, min_size=1, max_size=30), st.integers(1, 4))
def test_arrays_equal_a_count_of_releases_one_by_one(rows, classes):
    years = np.array([2000, 2001, 2004, 2005, 2006])
    released, seen = Counter(), Counter()
    for caught, lost, group, age in rows:
        captures = years[caught].tolist()
        for year, later in zip(captures, [*captures[1:], None], strict=False):
            if year < 2006 and not (lost and later is None):
                cohort = ("ab"[group], min(age + year - captures[0], classes - 1), year)
                released[cohort] += 1
                seen[*cohort, later] += later is not None
    caught, lost, groups, ages = map(np.array, zip(*rows, strict=True))
    histories = tally_histories(years, caught, None, lost, groups, "ab", ages)
    for array in recapture_arrays(histories, classes):
        for year, size, row in zip(array.cohort_years, array.released, array.seen, strict=True):
            assert size == released.pop((array.group, array.age, year), 0)
            assert row.tolist() == [seen[array.group, array.age, year, y] for y in array.years]
    assert not released


@pytest.mark.parametrize("occasions", [3, 70])
def test_tallies_keep_every_animal(occasions):
    caught = np.random.default_rng(1).random((40, occasions)) < 0.5
    histories = tally_histories(np.arange(occasions), np.vstack([caught, caught[::-1]]))
    tally = dict(zip(map(tuple, histories.caught), histories.animals / 2, strict=True))
    assert tally == Counter(tuple(row) for row in caught if row.any())
    assert recapture_arrays(tally_histories(np.arange(occasions), caught & False)) == ()


def test_real_mark_files(shared):
    dipper = recaptures(shared / "dipper/dipper.inp", groups=["male", "female"])
    assert dipper.histories.animals.sum() == 294
    assert sum(array.released.sum() for array in dipper.arrays) == 426  # MARK's sample size
    rabbits = Closed(shared / "rabbits/rabbits.inp", capture="p").histories
    assert (rabbits.animals.sum(), rabbits.caught.shape) == (76, (44, 18))
    (mallard,) = recoveries(shared / "mallard-recovery-matrix.inp").arrays
    assert (mallard.seen.shape, mallard.released[0], mallard.seen[-1, -1]) == ((9, 9), 231, 21)
