import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import cachebench as cb

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        if not BROWSER and not Path(playwright.chromium.executable_path).exists():
            end = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
            end("Chromium is not installed")
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def page(browser, drawn):
    """1280 pixels wide. It may not fail, open a dialog or ask for anything."""
    page, trouble = browser.new_context(offline=True).new_page(), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog))
    page.on(
        "request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or trouble.append(r.url)
    )
    yield page
    page.context.close()
    assert not trouble


def test_names_stay_text(awkward, page):
    names = awkward["solver"].unique().tolist()
    page.goto(cb.report(awkward).resolve().as_uri())
    expect(page.locator("[data-name=ranking] .ytick")).to_have_text(names)
    expect(page.locator("table[data-name=ranking] td:nth-child(2)")).to_have_text(names)
    assert page.locator("#instance option").all_text_contents()[1:] == names
    assert page.locator("img").count() == 0


def test_tables_sort_charts_filter_and_no_note_is_clipped(crowd, page):
    page.goto(cb.report(crowd(10)).resolve().as_uri())
    table = page.locator("table[data-name=ranking]")
    curves = page.locator("[data-name=profile] .scatterlayer .trace")
    for descending in (False, True):
        table.get_by_role("button", name="regret").click()
        cells = table.locator("tbody:first-of-type td:nth-child(3)").all_text_contents()
        shown = [float(text.split("%")[0].replace(",", "")) for text in cells]
        assert len(shown) == 9 and shown == sorted(shown, reverse=descending)
    page.locator("#solvers input").first.uncheck()
    page.locator("[data-name=profile]").scroll_into_view_if_needed()
    expect(curves).to_have_count(9)
    expect(table.locator("tbody tr:not(.heading):visible")).to_have_count(9)
    page.select_option("#instance", label="y")
    section = page.locator("section[data-instance]:visible")
    expect(section).to_have_count(1)
    expect(page.locator("table[data-name=bounds] tbody tr:visible")).to_have_count(1)
    expect(section.locator("small")).to_contain_text("over mean_backhaul by 100.0%")
    expect(section.locator("table")).to_contain_text("62.5%")
    assert section.locator(".scroll").evaluate("box => box.scrollWidth <= box.clientWidth")


def test_a_grid_is_drawn_with_its_band_and_its_cheapest_point(page):
    settings = {"limits.capacity": [5, 10, 20], "capacity_price.per_size": 1}
    options = {"settings": settings, "bound": "lagrangian", "out": "out", "jobs": 0}
    cb.run("quick/capacity", ["lru", "never"], 1, **options)
    page.goto(cb.report("out").resolve().as_uri())
    legend = page.locator("[data-name=curves-cost] .legendtext")
    expect(legend).to_have_text(["the optimum", "lru", "no cache", "cheapest"])
    page.select_option("#instance", index=1)
    for kind, marks in (("causes", ".barlayer .trace"), ("cost", ".scatterlayer .trace")):
        chart = page.locator(f"section:visible .chart[data-name$=-{kind}]")
        chart.scroll_into_view_if_needed()
        expect(chart.locator(marks).first).to_be_attached()
