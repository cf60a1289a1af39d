import csv
import os
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from playwright.sync_api import expect, sync_playwright

import cachebench as cb
from cachebench.reporting import latex, numerals

NAMES = [
    "<img src=x onerror=alert(1)></script><b>x</b>",
    r"$\frac{a_b$ & 100% #1 \input{x}",
    "**bold** | [link](x) `code` _it_",
    "=SUM(A1)",
]
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@pytest.fixture
def awkward():
    class Idle(cb.Policy):
        def decide(self, slot):
            return slot.cached

    solvers = [cb.register(name)(type(f"Idle{i}", (Idle,), {})) for i, name in enumerate(NAMES)]
    instances = [cb.Instance([1, 2], [[1, 0], [1, 1]], 1, 5, capacity=2, name=n) for n in NAMES]
    cb.run(instances, solvers, out="out", jobs=0)
    return cb.report("out")


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        if not BROWSER and not Path(playwright.chromium.executable_path).exists():
            end = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
            end("Chromium is not installed")
        browser = playwright.chromium.launch(executable_path=BROWSER)
        page, trouble = browser.new_context(offline=True).new_page(), []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog))
        page.on(
            "request",
            lambda r: r.url.startswith(("file:", "data:", "blob:")) or trouble.append(r.url),
        )
        yield page
        assert not trouble


def test_names_stay_text_in_markdown_latex_csv_and_svg(awkward):
    tokens = MarkdownIt().enable("table").parse(Path("out/report.md").read_text())
    inline = [token.children for token in tokens if token.type == "inline"]
    assert {part.type for parts in inline for part in parts} == {"text", "image"}
    assert set(NAMES) <= {"".join(part.content for part in parts) for parts in inline}
    for path in Path("out").rglob("*.csv"):
        with path.open(newline="") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.startswith("=")]
    assert set(cb.load_results("out/results.csv")["solver"]) == set(NAMES)
    assert set(NAMES) <= set(ElementTree.parse("out/figures/ranking.svg").getroot().itertext())
    spelled = r"\$\textbackslash{}frac\{a\_b\$ \& 100\% \#1 \textbackslash{}input\{x\}"
    assert spelled in Path("out/tables/ranking.tex").read_text()
    assert latex.escape("[1]* ±") == r"{[}1]{*} $\pm$"


def test_names_stay_text_on_the_page(awkward, page):
    page.goto(awkward.resolve().as_uri())
    expect(page.locator("[data-name=ranking] .ytick")).to_have_count(4)
    assert set(page.locator("[data-name=ranking] .ytick").all_text_contents()) == set(NAMES)
    assert set(page.locator("table[data-name=ranking] td:nth-child(2)").all_text_contents()) == set(
        NAMES
    )
    assert page.locator("#instance option").all_text_contents()[1:] == NAMES
    assert page.locator("img").count() == 0


@pytest.mark.parametrize("count", [3, 20])
def test_tables_sort_and_charts_filter(page, count):
    solvers = f"value-learning:beta=[{','.join(str(i / 20) for i in range(count))}]"
    cb.run(["quick/no-limits", "quick/capacity"], solvers, 2, out="out", jobs=0)
    page.goto(cb.report("out").resolve().as_uri())
    table, curves = (
        page.locator("table[data-name=ranking]"),
        page.locator("[data-name=profile] .scatterlayer .trace"),
    )
    expect(curves).to_have_count(count)
    for descending in (False, True):
        table.get_by_role("button", name="regret").click()
        shown = [
            float(text.split("%")[0])
            for text in table.locator("td:nth-child(3)").all_text_contents()
        ]
        assert shown == sorted(shown, reverse=descending)
    page.locator("#solvers input").first.uncheck()
    expect(curves).to_have_count(count - 1)
    expect(table.locator("tbody tr:visible")).to_have_count(count - 1)
    page.select_option("#instance", label="quick/capacity")
    expect(page.locator("section[data-instance]:visible")).to_have_count(1)
    expect(page.locator("table[data-name=bounds] tbody tr:visible")).to_have_count(1)
    cost = page.locator("[data-name='02-quick-capacity-cost']")
    cost.scroll_into_view_if_needed()
    expect(cost.locator(".scatterlayer .trace")).to_have_count(count - 1)


def test_it_holds_every_part_from_stored_results_alone(cli):
    solvers = ["lru", "lookahead", "mq-learning:pricing=c7", "lagrangian"]
    cb.run("quick/capacity", solvers, 3, out="a", jobs=0)
    cb.run("quick/no-limits", solvers[:2], 3, out="b", jobs=0, bound=False)
    assert cli("report", "a", "b").status == 0
    text = Path("a/report.md").read_text()
    for words in (
        "quick/no-limits", "Paired comparisons", "| lookahead | the distribution |",
        "| lagrangian | the whole future |", "pricing=c7 needs a backhaul", "3 of 3",
        "Online bound", "cachebench run quick/capacity -s lru", "highspy",
    ):  # fmt: skip
        assert words in text
    figures = re.findall(r"\((figures/.*?)\.svg\)", text)
    assert len(figures) == 9
    assert all(Path("a", f"{name}.{kind}").is_file() for name in figures for kind in ("svg", "pdf"))
    assert not Path("b/report.md").exists()


def test_a_brackets_ends_are_rounded_outwards():
    assert numerals.between(1.23456789, 1.23456791, 5) == "1.2345 to 1.2346"
    assert numerals.percent(0.12341, least=0.12339) == "12.33 to 12.35%"
    assert numerals.number(1.643e-8) == "1.643e-8"
