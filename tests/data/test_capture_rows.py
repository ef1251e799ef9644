import pandas as pd
import pytest

from ipmstan.data.datasets import Closed, Recaptures, Recoveries
from ipmstan.errors import InputError

AGED = {"survival": ["a", "b"], "recapture": "p", "ages": ["young", "adult"]}
PLAIN = {"survival": "s", "recapture": "p"}


def test_unsampled_years_are_kept_as_a_gap(saved):
    path = saved("animal,year\na,2005\na,2009\nb,2006\nb,2009\nc,2009\n")
    (array,) = Recaptures(path, **PLAIN).arrays
    assert (array.cohort_years.tolist(), array.years.tolist()) == ([2005, 2006], [2006, 2009])
    assert array.seen.tolist() == [[0, 1], [0, 1]]


def test_only_the_age_at_marking_counts(saved):
    rows = "a,2006,?\na,2005,\na,2005,adult\na,2005,Young\na,2007,\nb,2005,adult\n"
    young, adult = Recaptures(saved("ring,year,age\n" + rows), **AGED).arrays
    assert (young.released.tolist(), adult.released.tolist()) == ([1, 0], [1, 1])


def test_ages_as_years_or_as_lists_of_codes(saved):
    keys = AGED | {"ages": None}
    arrays = Recaptures(saved("animal,year,age\na,1,0\nb,1,5\nb,2,6\n"), **keys).arrays
    assert [array.age for array in arrays] == [0, 1]
    codes = saved("animal,year,age\na,1,1\nb,1,3\nc,1,4\nc,2,4\n")
    with pytest.raises(InputError, match="may be codes"):
        Recaptures(codes, **keys)
    young, _ = Recaptures(codes, **AGED | {"ages": [[1, 3], 4]}).arrays
    assert young.released.tolist() == [2]


@pytest.mark.parametrize(
    "dates",
    [
        ("2005-06-03", "2007-03-20T10:15:00"),
        ("3/6/2005", "20/03/2007 10:15"),
        ("6/3/2005", "3/20/2007"),
        ("13.06.2005", "20070320"),
        ("3rd June 2005", "Mar 20, 2007"),
        pd.to_datetime(["2005-06-03", "2007-03-20"]),
    ],
)
def test_dates(dates):
    frame = pd.DataFrame({"animal": ["a", "a"], "date": dates})
    assert Recaptures(frame, **PLAIN).histories.years.tolist() == [2005, 2007]
    assert Recaptures(frame, year_start=4, **PLAIN).histories.years.tolist() == [2005, 2006]


def test_the_order_of_day_and_month_is_asked_only_where_it_matters():
    frame = pd.DataFrame({"animal": ["a", "a"], "date": ["1/6/2005", "1/6/2007"]})
    assert Recaptures(frame, **PLAIN).histories.years.tolist() == [2005, 2007]
    with pytest.raises(InputError, match=r"row 1.*day or the month"):
        Recaptures(frame, year_start=4, **PLAIN)
    data = Recaptures(frame, year_start=4, day_first=False, **PLAIN)
    assert data.histories.years.tolist() == [2004, 2006]


def test_each_day_is_an_occasion_of_a_closed_population(saved):
    path = saved("tag,date\n7,2020-05-01\n7,2020-05-09\n8,2020-05-02\n")
    histories = Closed(path, capture="p").histories
    assert (histories.years.tolist(), histories.caught.tolist()) == (
        [1, 2, 3],
        [[1, 0, 1], [0, 1, 0]],
    )


def test_dead_records_are_recoveries_and_not_recaptures(saved):
    path = saved("ring,year,status\na,2000,alive\nb,2000,alive\nb,2001,alive\na,2003,dead\n")
    (array,) = Recoveries(path, survival="s", reporting="r").arrays
    assert (array.released.tolist(), array.seen.tolist()) == ([2], [[0, 0, 0, 1]])
    assert Recaptures(path, **PLAIN).histories.years.tolist() == [2000, 2001]


def test_rows_that_say_not_caught(saved):
    path = saved("animal,year,detected\na,1,1\na,2,0\na,3,1\nb,1,0\nb,2,0\nb,3,0\n")
    assert Recaptures(path, **PLAIN).histories.caught.tolist() == [[1, 0, 1]]


def test_losses_and_groups(saved):
    path = saved("animal,year,sex,lost\na,1,,\na,2,F,yes\nb,1,f,\nb,2,f,0\nb,3,f,\n")
    (array,) = Recaptures(path, groups=["f", "m"], **PLAIN).arrays
    assert (array.group, array.released.tolist()) == ("f", [2, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("animal,year\na,1\n,2\n", "row 3.*name is missing"),
        ("animal,year\nab1,1\nAB1,2\n", "may or may not be the same animal"),
        ("animal,year\n007,1\n7,2\n", "may or may not be the same animal"),
        ("animal,year\n9.85E+14,1\n9.85E+14,2\n", "rounded as a number"),
        ("animal,date\na,3/6/05\n", "not a date with a full year"),
        ("animal,date\na,2005-02-30\n", "not a date"),
        ("animal,year,group\na,1,m\na,2,f\n", "another group"),
        ("animal,year,dead\na,1,0\na,2,1\na,3,0\n", "row 4.*after its death"),
        ("animal,year,dead\na,1,1\na,2,0\n", "recovery before ringing"),
        ("animal,year,lost\na,1,1\na,2,0\n", "after it was lost"),
        ("id,bird,year\n1,a,1\n2,a,2\n", "no id is in two rows"),
        ("animal,year,y\na,1,1\na,2,0\n", 'caught = "y"'),
        ("bird,year\na,1\n", "no column 'animal'"),
    ],
)
def test_bad_rows(saved, text, message):
    with pytest.raises(InputError, match=message):
        Recaptures(saved(text), **PLAIN)
