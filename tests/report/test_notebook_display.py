import importlib
import inspect
import pkgutil

import pandas as pd

import ipmstan


def test_every_result_class_has_a_display():
    modules = [
        importlib.import_module(found.name)
        for found in pkgutil.walk_packages(ipmstan.__path__, "ipmstan.")
        if found.name.split(".")[1] in ("checks", "inference", "projection")
    ]
    results = {
        kind
        for module in modules
        for _, kind in inspect.getmembers(module, inspect.isclass)
        if hasattr(kind, "summary") and hasattr(kind, "to_dict")
    }
    assert {ipmstan.Fit, ipmstan.Posterior} < results
    assert [kind for kind in results if not hasattr(kind, "_repr_html_")] == []


def test_users_text_is_escaped(marked_up_fit):
    for shown in (
        marked_up_fit,
        marked_up_fit.study,
        marked_up_fit.gof(draws=10, seed=1),
        marked_up_fit.redundancy(),
        ipmstan.compare({marked_up_fit.study.title: marked_up_fit, "again": marked_up_fit}),
    ):
        html = shown._repr_html_()
        assert "&lt;script&gt;" in html
        assert "<script" not in html
        assert "<img" not in html


def test_a_warning_is_shown_once_and_above_the_numbers():
    by_year = ["logit(phi) ~ factor(year)", "logit(p) ~ factor(year)"]
    html = ipmstan.example("dipper").replace(rates=by_year).fit()._repr_html_()
    assert html.count("cannot tell apart") == 1
    assert html.index("cannot tell apart") < html.index("phi.Intercept")


def test_long_tables_are_cut_and_say_so(lapwing_fit):
    check = lapwing_fit.gof(draws=100, seed=1)
    assert isinstance(check.discrepancies, pd.DataFrame)
    assert f"And {len(check.discrepancies) - 60} more rows." in check._repr_html_()


def test_a_report_is_shown_apart_from_the_notebook(lapwing_page):
    assert lapwing_page._repr_html_().startswith("<iframe sandbox")
    assert lapwing_page._repr_html_().count("<") == 2
    assert len(repr(lapwing_page)) < 80
