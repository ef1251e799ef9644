"""The Python half of the bridge, with no R."""

import gzip
import json
import struct
from base64 import b64encode
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ipmstan
from ipmstan import bridge
from ipmstan.bridge import from_r, records, to_r
from ipmstan.saved.files import result_record


@pytest.fixture(scope="module")
def fit():
    return ipmstan.example("dipper").fit()


def again(value):
    return records.from_record_text(records.record_text(value))


def ask(call, **arguments):
    nodes = [to_r.packed(each) for each in arguments.values()]
    node = {"type": "list", "names": list(arguments), "values": nodes}
    return json.loads(bridge.answer(json.dumps({"call": call, "arguments": node})))


@given(st.lists(st.tuples(st.floats(), st.none() | st.text(), st.booleans()), min_size=1))
def test_tables_cross_unchanged(rows):
    table = pd.DataFrame(rows, columns=["number", "text", "flag"])
    text = json.dumps(to_r.packed(table), allow_nan=False)
    for back in (from_r.unpacked(json.loads(text)), again(table)):
        np.testing.assert_array_equal(back["number"], table["number"])
        assert [None if pd.isna(each) else each for each in back["text"]] == [r[1] for r in rows]
        assert back["flag"].tolist() == table["flag"].tolist()


def test_a_record_keeps_labels_tuples_and_types():
    table = pd.DataFrame(
        {
            "with": [("a", "b"), ()],
            "cohort": pd.array([1990, None], dtype="Int64"),
            "limit": [np.inf, np.nan],
        },
        index=pd.MultiIndex.from_tuples([("x", 1), ("y", 2)], names=["name", "draw"]),
    )
    pd.testing.assert_frame_equal(again(table), table)
    node = to_r.packed(table)
    assert node["names"] == ["name", "draw", "with", "cohort", "limit"]
    types = [each["type"] for each in node["values"]]
    assert types == ["character", "integer", "list", "integer", "double"]


def test_results_made_again_say_and_draw_the_same(fit):
    options = {"seed": 1, "workers": 1}
    results = [
        fit.gof(draws=10, calibrate=3, **options),
        fit.bootstrap(replicates=4, **options),
        fit.capture_tests(replicates=4, **options),
        fit.profile("phi.flood", values=[-1, 0]),
        fit.study.sample_prior(draws=10, seed=1),
        fit.study.fit_grid({"phi": ["1", "flood"]}, workers=1),
    ]
    for result in results:
        back = again(result)
        assert back.to_dict() == result.to_dict()
        assert back.summary() == result.summary()
    for what in ("calibration", "residuals", "expected"):
        assert ask("plot", x=results[0], what=what)["value"]["type"] == "raw"


def test_a_posterior_made_again_gives_the_same_seeded_p_values():
    posterior = ipmstan.example("lapwing").sample("kalman", chains=1, draws=50, warmup=150, seed=1)
    assert (
        again(posterior).gof(draws=50, seed=2).p_values == posterior.gof(draws=50, seed=2).p_values
    )


def test_a_fit_keeps_the_record_of_a_saved_file(fit):
    record = json.loads(to_r.packed(fit)["record"])
    assert record["value"] == {"kind": "fit", "record": result_record(fit)}


def test_r_objects_of_every_release_still_open():
    kinds = set()
    for path in (Path(__file__).parent / "released").glob("*.json.gz"):
        for kind, record in json.loads(gzip.decompress(path.read_bytes())).items():
            assert to_r.packed(records.from_record_text(record))["class"][0] == f"ipm_{kind}"
            kinds.add(kind)
    assert kinds == {*records.RESULTS, *records.INPUTS}


def test_na_is_not_taken_for_a_default():
    na = b64encode(struct.pack("<Q", 0x7FF00000000007A2)).decode()
    assert np.isnan(from_r.unpacked({"type": "double", "bytes": na}))
    assert np.isnan(from_r.unpacked({"type": "character", "values": [None]}))


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ('{"ipmstan": "9.0", "format_version": 99}', "made by ipmstan 9.0"),
        ('{"format_version": 1, "value": {"kind": "os.system", "fields": {}}}', "damaged"),
        ("[", "damaged"),
        (None, "damaged"),
    ],
)
def test_a_bad_record_is_refused(record, cause):
    with pytest.raises(ipmstan.InputError, match=cause):
        records.from_record_text(record)


def test_errors_come_back_by_kind(fit, monkeypatch):
    assert ask("example", name="dodo")["error"]["kind"] == "input"
    assert ask("__reduce__", x=fit.study)["error"]["kind"] == "input"
    for error, kind in [(ipmstan.ConvergenceError, "convergence"), (KeyError, "python")]:

        def fail(*_, error=error):
            raise error("lost")

        monkeypatch.setattr(ipmstan.Study, "fit", fail)
        reply = ask("fit", x=fit.study)["error"]
        assert reply["kind"] == kind
        assert "lost" in reply["message"]
