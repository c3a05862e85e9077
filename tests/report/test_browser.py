"""The report in a real browser."""

import base64
import os
import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import hawkesfield as hf

NAMES = [
    "<img src=x onerror=alert(1)>",
    "</script><b>A&B</b>",
    "=1+1",
    "$x^$ {{ 7 * 7 }}",
    "中国工商银行",
    "みずほ銀行",
    "Société Générale",
    "L" + "o" * 150 + "ng",
]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path and not os.environ.get("CI"):
        pytest.skip("chromium is not installed")
    assert path, "CI must have chromium"
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def opened(browser, tmp_path):
    """A page fails its test if it logs an error, asks for anything, or opens a dialog."""

    @contextmanager
    def open_page(html, width=1200, **options):
        (path := tmp_path / "report.html").write_text(html, "utf-8")
        page, faults = browser.new_page(viewport={"width": width, "height": 800}, **options), []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda event: faults.append(event))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: faults.append(request.url))
        page.goto(path.as_uri())
        yield page
        page.close()
        assert faults == [path.as_uri()]

    return open_page


def study_of(names, paths=2000):
    sizes = np.geomspace(50, 50_000, len(names))
    ratios = np.random.default_rng(1).uniform(0.03, 0.06, len(names))
    banks = pd.DataFrame({"name": names, "equity": sizes * ratios, "total_assets": sizes})
    return hf.study("balance-sheets", banks=banks, paths=paths, steps=10)


@pytest.fixture(scope="module")
def study():
    return study_of(NAMES)


def names(page):
    return page.locator("#banks tbody tr:visible td:first-child").all_text_contents()


def overflow(page):
    return page.evaluate("document.documentElement.scrollWidth - innerWidth")


def test_the_banks_sort_by_their_figures_and_filter(opened, study):
    chances = study.tables["default_probability"]["default_probability"]
    with opened(study.to_html()) as page:
        assert names(page) == list(chances.sort_values(ascending=False, kind="stable").index)
        # As text, 50,000 would come before 134.
        page.click("#banks th:has-text('Total assets')")
        assert names(page) == NAMES[::-1]
        page.keyboard.press("Tab")
        page.locator("#banks th:has-text('Total assets') button").press("Enter")
        assert names(page) == NAMES
        for typed, found in {"societe": [NAMES[6]], "銀行": [NAMES[5]], "(": NAMES[:1]}.items():
            page.fill("#banks input", typed)
            assert names(page) == found


def test_names_stay_text_in_the_page_and_its_plots(opened, study):
    with opened(study.to_html()) as page:
        assert set(names(page)) == set(NAMES)
        assert page.locator("b, script, img:not(figure img)").count() == 1
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        source = page.get_attribute("img[alt=default_probability]", "src")
    drawn = base64.b64decode(source.partition(",")[2]).decode()
    assert all(name in drawn for name in ("中国工商银行", "みずほ銀行", "&lt;img src=x"))


def test_the_answer_comes_first_and_the_method_last(opened, study):
    with opened(study.to_html()) as page:
        assert page.locator(".answer p").all_text_contents() == list(study.answer)
        parts = "h1", ".notice", ".answer", "figure", "#banks", "#assumptions", "#method"
        tops = [page.locator(part).first.bounding_box()["y"] for part in parts]
        assert tops == sorted(tops)
        assert min(map(len, page.locator("figcaption").all_text_contents())) > 80


@pytest.mark.parametrize("name", ["own banks", "spillovers", "stress-test", "pump-station"])
def test_it_fits_a_phone_and_a_sheet_of_paper(opened, study, name):
    shown = study if name == "own banks" else hf.study(name, {"run.paths": 300})
    with opened(shown.to_html(), width=360) as page:
        assert overflow(page) == 0
        page.set_viewport_size({"width": 720, "height": 1000})
        page.emulate_media(media="print")
        assert overflow(page) == 0


def test_a_table_of_thirty_columns_fits_a_sheet_of_paper(opened, study):
    widen = """table => {
        for (const row of table.rows)
            while (row.cells.length < 30) row.append(row.cells[1].cloneNode(true));
        table.style.setProperty("--columns", 30);
    }"""
    with opened(study.to_html(), width=720) as page:
        page.emulate_media(media="print")
        page.eval_on_selector("#banks table", widen)
        assert overflow(page) == 0


def test_a_page_that_overflows_is_noticed(opened, study):
    with opened(study.to_html().replace("overflow-x: auto", ""), width=360) as page:
        assert overflow(page) > 0


def test_thousands_of_banks_can_be_searched(opened):
    html = study_of([f"Bank {at}" for at in range(5000)], paths=50).to_html()
    assert len(html) < 4e6
    with opened(html, width=390) as page:
        assert (len(names(page)), overflow(page)) == (25, 0)
        page.click("#banks th:has-text('Total assets')")
        assert names(page)[0] == "Bank 4999"
        page.fill("#banks input", "bank 12")
        page.click("#banks .more")
        assert len(names(page)) == 111
        assert "111 of 5,000 banks" in page.inner_text("#banks")


def test_without_scripts_every_bank_is_shown(opened):
    html = study_of([f"Bank {at}" for at in range(40)], paths=50).to_html()
    with opened(html, java_script_enabled=False) as page:
        assert len(names(page)) == 40
