"""The data-set classes, their records, covariates and summaries."""

import json
import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest

from ipmstan.data.covariates import Covariates
from ipmstan.data.datasets import KINDS, Closed, Counts, Productivity, Recaptures, Summary
from ipmstan.data.records import (
    covariates_from_record,
    covariates_record,
    dataset_from_record,
    dataset_record,
)
from ipmstan.errors import InputError

COUNTS = pd.DataFrame({"year": [1, 2], "count": [0, 2.5]})
ESTIMATES = "coefficient,estimate,a,b[x]\n"


def assert_same(first, second):
    assert type(first) is type(second)
    if isinstance(first, np.ndarray):
        np.testing.assert_array_equal(first, second, strict=True)
    elif isinstance(first, tuple):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    elif hasattr(first, "__dict__"):
        assert vars(first).keys() == vars(second).keys()
        for name, value in vars(first).items():
            assert_same(value, vars(second)[name])
    else:
        assert first == second


def through_json(record):
    return json.loads(json.dumps(record, allow_nan=False))


def test_real_studies_load_alike_from_files_and_frames(shared, content):
    loaded = 0
    for path in shared.glob("*/study.toml"):
        study = tomllib.loads(path.read_text(encoding="utf-8"))
        for kind, keys in ((name, table) for name in KINDS for table in study.get(name, [])):
            file = path.parent / keys.pop("file")
            dataset = KINDS[kind](file, **keys)
            assert dataset.name == file.stem
            assert_same(dataset_from_record(through_json(dataset_record(dataset))), dataset)
            if file.suffix == ".csv":
                assert content(KINDS[kind](pd.read_csv(file), **keys)) == content(dataset)
            loaded += 1
    assert loaded >= 13


def test_records_and_pickles_are_exact(saved):
    for dataset in (
        Counts(COUNTS, of="n", detection=0.5),
        Recaptures(["1.1", "101"], survival=["a", "b"], recapture="p", intervals=[0.5, 2]),
        Closed(["11", "01"], capture=["a", "b"], mixture="w"),
        Summary(saved("coefficient,estimate,se\na,1,0.1\n")),
    ):
        assert_same(dataset_from_record(through_json(dataset_record(dataset))), dataset)
        assert_same(pickle.loads(pickle.dumps(dataset)), dataset)
    with pytest.raises(InputError, match="damaged"):
        dataset_from_record({"kind": "counts"})


def test_data_sets_change_only_by_copying():
    counts = Counts(COUNTS, of="n", detection=0.5)
    assert (counts.replace(of="m").of, counts.of, counts.detection) == ("m", "n", "0.5")
    with pytest.raises(AttributeError):
        counts.of = "m"
    with pytest.raises(InputError, match="Did you mean 'of'"):
        counts.replace(off="m")


def test_replaced_keys_are_checked_like_new_ones():
    index = Counts(pd.DataFrame({"year": [1, 2], "count": [0, 2.5]}), of="n")
    for error, words in (("Poison", "poisson"), ("poisson", "whole"), ("lognormal", "positive")):
        with pytest.raises(InputError, match=words):
            index.replace(error=error)
    histories = Recaptures(["110", "101"], survival="phi", recapture="p")
    assert histories.replace(survival="s").survival == ("s",)
    with pytest.raises(InputError, match="age classes"):
        histories.replace(survival=["young", "old"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"error": "poisson"}, "row 2.*not whole"),
        ({"error": "lognormal"}, "row 1.*not positive"),
        ({"error": "poison"}, "Did you mean 'poisson'"),
        ({"detection": True}, "'detection' must be an expression"),
        ({"name": 3}, "'name' must be a name"),
        ({"columns": ["year"]}, "'columns' must map"),
    ],
)
def test_keys_of_counts(keys, message):
    with pytest.raises(InputError, match=message):
        Counts(COUNTS, of="n", **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"capture": ["a", "b"]},
        {"capture": "a", "mixture": "w"},
        {"capture": ["a", "b", "c"], "mixture": "w"},
        {"capture": "a", "recapture": ["b", "c"]},
    ],
)
def test_keys_of_closed_populations(keys):
    with pytest.raises(InputError, match="'capture'"):
        Closed(["11"], **keys)


def test_counts_come_in_order_of_series_year_and_replicate(saved):
    path = saved("series,year,replicate,count\nb,1,1,1\na,2,10,2\na,2,9,3\na,1,1,4\na,1,2,\n")
    table = Counts(path, of="n").table
    assert (table.counts.tolist(), table.replicates) == ([4, 3, 2, 1], ("1", "9", "10", "1"))


def test_years_without_broods_are_left_out(saved):
    table = Productivity(saved("year,broods,young\n3,4,0\n2,0,0\n1,2,5\n4,3,\n"), rate="f").table
    assert (table.years.tolist(), table.young.tolist()) == ([1, 3], [5, 0])
    with pytest.raises(InputError, match="without any broods"):
        Productivity(saved("year,broods,young\n1,0,5\n"), rate="f")


def test_covariates(saved):
    path = saved("Year,Frost,winter,notes\n2,,hard,3\n1,0.5,mild,see below\n")
    for covariates in (
        read := Covariates(path),
        covariates_from_record(through_json(covariates_record(read))),
    ):
        assert covariates.names == ("Frost", "winter", "notes")
        assert (covariates.resolve("frost"), covariates.resolve("rain")) == ("Frost", None)
        assert covariates.column("FROST") == {1: 0.5}
        assert covariates.column("winter") == {1: "mild", 2: "hard"}
        with pytest.raises(InputError, match="row 3, column 'notes': 'see below'"):
            covariates.column("notes")
    assert Covariates(path, columns={"cold": "frost"}).column("cold") == {1: 0.5}


@pytest.mark.parametrize(
    "text",
    [
        ESTIMATES + "a,1,0.04,-0.01\nb[x],2,-0.01,0.09\n",
        ESTIMATES + "a,1,0.04,\nb[x],2,-0.01,0.09\n",
        ESTIMATES + "a,1,0.04,-0.01\nb[x],2,-0.01002,0.09\n",
        '"","estimate","b.x.","a"\n"a",1,-0.01,0.04\n"b[x]",2,0.09,-0.01\n',
    ],
)
def test_summaries(saved, text):
    table = Summary(saved(text)).table
    assert (table.names, table.estimates.tolist()) == (("a", "b[x]"), [1, 2])
    np.testing.assert_allclose(table.covariance, [[0.04, -0.01], [-0.01, 0.09]], atol=2e-5)
    assert (table.covariance == table.covariance.T).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ESTIMATES + "a,1,0.04,0.01\nb[x],2,0.02,0.09\n", "not symmetric"),
        (ESTIMATES + "a,1,0.04,0.07\nb[x],2,0.07,0.09\n", "not positive definite"),
        (ESTIMATES + "a,1,0.04,\nb[x],2,,0.09\n", "covariance is missing"),
        (ESTIMATES + "a,1,0.04,0\nc,2,0,0.09\n", "no covariance column for 'c'"),
        ("coefficient,estimate,se\na,1,0\n", "not a positive standard error"),
        ("coefficient,estimate,se,a\na,1,0.2,1\n", "correlations"),
    ],
)
def test_bad_summaries(saved, text, message):
    with pytest.raises(InputError, match=message):
        Summary(saved(text))
