import itertools

import numpy as np
import pandas as pd
import pytest
from checked_studies import small_study, study_of_everything
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ipmstan
from ipmstan.blocks.block import Block
from ipmstan.checks.discrepancy import measures, verdicts
from ipmstan.checks.discrepancy.cells import Cells
from ipmstan.inference.normal_draws import normal_points
from ipmstan.simulation.observations import simulate
from ipmstan.simulation.studies import with_data


def test_measures_of_frequencies_match_their_definitions():
    observed, expected = np.array([4.0, 0, 9, 3]), np.array([9.0, 1, 4, 2])
    assert measures.freeman_tukey(observed, expected) == pytest.approx(3 + (3**0.5 - 2**0.5) ** 2)
    g_test = stats.power_divergence(observed, expected, lambda_="log-likelihood")
    assert measures.deviance(observed, expected) == pytest.approx(g_test.statistic)
    pooled = stats.chisquare([4, 12], [10, 6]).statistic
    assert measures.pearson(observed, expected, np.array([0, 2])) == pytest.approx(pooled)


def test_measures_of_counts_leave_out_zeros_and_keep_the_sign():
    observed = np.array([[100.0, 0, 50], [0, 0, 0]])
    expected = np.array([[110.0, 7, 75], [1, 1, 1]])
    with np.errstate(all="ignore"):
        found = [each(observed, expected) for each in (measures.mape, measures.mpe, measures.smape)]
    np.testing.assert_allclose(
        found, [[30, np.nan], [-10, np.nan], [(1000 / 105 + 40) / 2, np.nan]]
    )


@given(st.lists(st.lists(st.floats(0, 6), min_size=1, max_size=6), min_size=1), st.floats(0, 8))
def test_pools_stay_within_cohorts_and_reach_the_level_where_they_can(cohorts, level):
    rows = [
        (cell, "", number, value)
        for number, values in enumerate(cohorts)
        for cell, value in [*(("seen", each) for each in values), ("never seen", 50.0)]
    ]
    cells = pd.DataFrame(rows, columns=["cell", "group", "cohort", "expected"])
    starts = measures.pools(cells, cells["expected"].to_numpy(), level)
    assert starts[0] == 0
    for start, end in itertools.pairwise([*starts, len(cells)]):
        cell, _, cohort, _ = rows[start]
        assert {(each[0], each[2]) for each in rows[start:end]} == {(cell, cohort)}
        total = sum(each[3] for each in rows[start:end])
        assert total >= level - 1e-9 or end - start == len(cohorts[cohort])
    if level == 0:
        assert len(starts) == len(cells)


@pytest.fixture(scope="module")
def everything():
    return study_of_everything(1).fit("kalman")._estimates


def test_expected_cells_are_the_means_of_simulated_ones(everything):
    cells, points = Cells(everything.block), np.tile(everything.optimum.point, (600, 1))
    data = simulate(cells.block, np.tile(everything.natural, (600, 1)), np.random.default_rng(1))
    compared = cells.simulated(points, data, cells.observed(points))
    assert len(compared) == 8
    for name, each in compared.items():
        errors = np.log(each.observed / each.expected) if name == "index" else None
        errors = each.observed - each.expected if errors is None else errors
        scores = errors.mean(axis=0) / np.maximum(errors.std(axis=0), 0.02) * 600**0.5
        assert np.abs(scores).max() < 4.5, name
        assert len(cells.labels[name]) == errors.shape[1]


def test_simulated_cells_are_those_of_a_study_with_the_same_data(everything):
    block, point = everything.block, everything.optimum.point[None]
    data = simulate(block, everything.natural[None], np.random.default_rng(2))
    quick = Cells(block).simulated(point, data, Cells(block).observed(point))
    other = Block(with_data(block.study, block, data, 0))
    slow = Cells(other).observed(other.coefficients.points(everything.natural[None]))
    for name, each in slow.items():
        np.testing.assert_allclose(quick[name].observed, each.observed)
        np.testing.assert_allclose(quick[name].expected, each.expected, rtol=1e-9)


def test_a_closed_mixture_s_tallies_match_a_sum_over_every_history():
    rates = {"a": 0.2, "b": 0.6, "a2": 0.3, "b2": 0.5, "share": 0.7}
    closed = ipmstan.Closed(
        pd.DataFrame({"ch": ["1001", "0110"]}),
        capture=["a", "b"],
        recapture=["a2", "b2"],
        mixture="share",
        name="traps",
    )
    fixed = {f"{name}.Intercept": value for name, value in rates.items()} | {"traps.N": 40}
    study = ipmstan.Study(rates=[f"identity({n}) ~ 1" for n in rates], closed=[closed], fixed=fixed)
    first, again, times = np.zeros((3, 5))
    for history in itertools.product((0, 1), repeat=4):
        for share, rate in ((0.7, "a"), (0.3, "b")):
            chances = [rates[rate + "2" * any(history[:at])] for at in range(4)]
            animals = 40 * share * np.prod(np.where(history, chances, 1 - np.array(chances)))
            occasions = np.flatnonzero(history)
            first[occasions[:1]] += animals
            again[occasions[1:]] += animals
            times[len(occasions)] += animals
    found = Cells(Block(study)).observed(np.zeros((1, 0)))["traps"]
    np.testing.assert_allclose(found.expected[0], [*first[:4], *again[1:4], *times[1:]])
    assert found.observed[0].tolist() == [1, 1, 0, 0, 0, 1, 1, 0, 2, 0, 0]


def test_the_joint_test_keeps_its_level_and_has_power():
    generator, two_sided = np.random.default_rng(1), np.array([True, True, False])
    samples = generator.beta(4, 3, (1500, 20, 3))
    joint = [verdicts.joint_p_value(each[0], each[1:], two_sided, 500) for each in samples]
    assert np.mean(np.array(joint) <= 0.05) == pytest.approx(0.05, abs=0.015)
    assert verdicts.joint_p_value(np.array([0.5, 1, 0.5]), samples[0], two_sided, 500) < 0.05
    assert verdicts.joint_p_value(np.array([0.5, 0.5, 1]), samples[0], two_sided, 500) > 0.5


def test_regular_estimates_are_drawn_from_their_normal_distribution():
    estimates = small_study(1).fit("kalman")._estimates
    points = normal_points(estimates, 4000, np.random.default_rng(1))
    scores = np.linalg.solve(
        estimates.optimum.covariance_root, (points - estimates.optimum.point).T
    )
    np.testing.assert_allclose(np.cov(scores), np.eye(4), atol=0.08)
    np.testing.assert_allclose(scores.mean(axis=1), 0, atol=0.06)


def test_a_nearly_flat_estimate_is_not_drawn_where_the_data_rule_it_out():
    """Immigration is barely above zero, so its logarithm has a huge standard error."""
    tables = [pd.DataFrame({"year": [2001], "broods": [1000], "young": [n]}) for n in (1000, 1004)]
    study = ipmstan.Study(
        rates=["log(f) ~ 1", "log(extra) ~ 1"],
        productivity=[
            ipmstan.Productivity(table, rate=rate, name=rate[-1])
            for table, rate in zip(tables, ("f", "f + extra"), strict=True)
        ],
    )
    fit = study.fit()
    assert fit.coefficients.loc["extra.Intercept", "se"] > 10
    rates = fit._estimates.block.rates(
        normal_points(fit._estimates, 1000, np.random.default_rng(1))
    )
    assert rates.max() < 1.3
    assert min(each["freeman_tukey"] for each in fit.gof(seed=1).p_values.values()) > 0.3


def test_rates_with_an_identity_link_are_drawn_within_their_range():
    table = pd.DataFrame({"year": [2001, 2002], "broods": 10, "young": [1, 0]})
    study = ipmstan.Study(
        rates=["identity(f) ~ 1"], productivity=[ipmstan.Productivity(table, rate="f")]
    )
    points = normal_points(study.fit()._estimates, 2000, np.random.default_rng(1))[:, 0]
    assert stats.kstest(points, stats.truncnorm(-1, np.inf, 0.05, 0.05).cdf).pvalue > 0.01
