"""The page in real Chromium: at desktop and phone width, and in print."""

import importlib.util
import os
import re
import shutil

import pytest

from ipmstan.report.notebook import notebook_html

QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
DESKTOP, PHONE = 1200, 360
SPILLS = "document.documentElement.scrollWidth > document.documentElement.clientWidth"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (chromium and importlib.util.find_spec("playwright")):
        reason = "the browser tests need chromium on PATH, and the Python package playwright"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens HTML as a file. The test fails if it asks for anything else, or causes any error."""
    tab, file, troubles = browser.new_page(), tmp_path / "page.html", []
    tab.on("request", lambda each: each.url == file.as_uri() or troubles.append(each.url))
    tab.on("console", lambda message: troubles.append(message.text))
    tab.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))

    def opened(html, width):
        file.write_text(html, encoding="utf-8")
        tab.set_viewport_size({"width": width, "height": 740})
        tab.goto(file.as_uri())
        return tab

    yield opened
    tab.close()
    assert troubles == []


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_the_page_fits_the_screen_with_warnings_in_sight(show, lapwing_page, width):
    tab = show(lapwing_page, width)
    assert not tab.evaluate(SPILLS)
    warning = tab.locator("#warnings .alert").first.bounding_box()
    assert warning["y"] + warning["height"] < 740
    plots = tab.evaluate("[...document.images].map(each => [each.naturalWidth, each.width])")
    assert len(plots) > 10
    assert all(natural > 0 and shown > 0.7 * natural for natural, shown in plots)


def test_links_and_tables_work_without_scripts(show, lapwing_page):
    tab = show(lapwing_page, PHONE)
    assert tab.locator("script").count() == 0
    for link in tab.locator("nav a").all():
        assert tab.locator(link.get_attribute("href")).count() == 1
    table = tab.locator("#rates details table")
    assert not table.is_visible()
    tab.get_by_text("Rates as a table", exact=True).click()
    assert table.is_visible()
    assert not tab.evaluate(SPILLS)


def test_markup_in_a_study_is_shown_as_text(show, marked_up_fit, markup):
    tab = show(marked_up_fit.report(draws=20, seed=1), PHONE)
    assert tab.title() == tab.locator("h1").text_content() == markup
    assert tab.locator("#data b").text_content() == markup
    assert tab.evaluate("[...document.images].every(each => each.naturalWidth > 0)")
    assert not tab.evaluate(SPILLS)


def test_in_print_nothing_is_cut_off(show, lapwing_page):
    tab = show(lapwing_page, 670)  # A4, less its margins
    tab.emulate_media(media="print")
    assert not tab.locator("nav").is_visible()
    assert not tab.evaluate(SPILLS)
    assert 3 <= len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format="A4"))) <= 6


def test_life_cycles_are_legible_on_a_phone_and_nothing_is_clipped(show, life_cycles):
    studies = "".join(map(notebook_html, life_cycles.values()))
    tab = show(f'<!doctype html><meta charset="utf-8">{studies}', PHONE)
    assert not tab.evaluate(SPILLS)
    labels = tab.evaluate("""[...document.querySelectorAll("svg text")].map(text => {
        const own = text.getBoundingClientRect(), all = text.closest("svg").getBoundingClientRect();
        return [own.left >= all.left && own.right <= all.right, 13 * text.getScreenCTM().a];
    })""")
    assert tab.locator("svg").count() == len(life_cycles)
    assert all(is_inside and size >= 8 for is_inside, size in labels)
