"""Tables and figures, as LaTeX sets them."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

import cachebench as cb
from cachebench.proofs.losses import CAUSES
from tests.made_results import results

FOREIGN = [
    "ε-greedy",
    "Ω=Α,β=ς",
    "naïve Łódź é\u0301",
    "缓存" * 6,
    "кэш 🙂 ≤ 5 µs — x²",
    "ϵ\u0301 \u0301",
]


def body_and_caption(path):
    lines = Path(path).read_text().splitlines()
    caption = " ".join(line[2:] for line in lines[1:] if line.startswith("% "))
    return "\n".join(line for line in lines if not line.startswith("%")), caption


def test_a_figure_is_as_wide_as_was_asked_for(quick_fonts):
    cb.report(results({"a": {"x": [0.1, 0.2]}}), width="8cm")
    figures = list(Path("report/figures").glob("*.pdf"))
    assert figures and all(path.with_suffix(".svg").is_file() for path in figures)
    for path in figures:
        box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", path.read_bytes())
        assert float(box[1]) == pytest.approx(8 / 2.54 * 72)


@pytest.mark.parametrize("width", ["column", "10cm", "page"])
def test_a_difference_is_never_printed_without_its_p(crowd, drawn, width):
    rows = crowd(3, "x")
    cb.report(rows, width=width, against=rows["solver"][0])
    for name in ("ranking", "01-x", "pairs"):
        body, caption = body_and_caption(f"report/tables/{name}.tex")
        shown = "difference" in body
        assert shown == bool(re.search(r"& p (&|\\\\)", body))
        assert shown == ("Holm" in caption)
        assert shown or re.search(r"Left out.*difference, p\b", caption)
        assert shown or (width != "page" and name != "pairs")


@pytest.mark.parametrize("width", ["column", "page"])
def test_the_causes_that_a_table_shows_add_up(drawn, width):
    parts = {f"cause_{name}": (i + 1) / 10 for i, name in enumerate(CAUSES)}
    cb.report(results({"value-iteration": {"x": [2.1]}}, **{"value-iteration": parts}), width=width)
    body, caption = body_and_caption("report/tables/causes.tex")
    shares = [float(share) for share in re.findall(r"([\d.]+)\\%", body)]
    assert sum(shares) == 210 and (len(shares) == 6) == (width == "page")
    assert bool(re.search("other.* is the sum of.*held in vain", caption)) == (width != "page")


def test_a_narrow_table_of_bounds_still_says_that_one_is_only_claimed(drawn):
    claimed = {"bound_method": "a-solver-of-mine (its own claim)"}
    cb.report(results({"a": {"x" * 30: [0.1]}}, a=claimed), width="150pt")
    assert "claim" in body_and_caption("report/tables/bounds.tex")[0]


def test_names_outside_ascii_become_commands_and_stay_distinct(drawn):
    cb.report(results({name: {"x": [0.1]} for name in [*FOREIGN, "缓", "存"]}), width="page")
    text = Path("report/tables/ranking.tex").read_text()
    assert text.isascii() and r"\varepsilon" in text and "U+7F13" in text and "U+5B58" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize(("width", "layout"), [("column", "twocolumn"), ("345pt", "onecolumn")])
def test_every_table_and_caption_compiles_and_fits(crowd, awkward, drawn, width, layout):
    few = crowd(3, "x")
    cb.report(few, out="few", width=width, against=few["solver"][0])
    cb.report(crowd(10, "x"), out="many", width=width)
    cb.report(awkward[awkward["instance"] == "=SUM(A1)"], out="awkward", width=width)
    cb.report(results({name: {FOREIGN[0]: [0.1]} for name in FOREIGN}), out="foreign", width=width)
    tables = "".join(
        rf"\noindent\input{{{path}}}\par{{\raggedright {body_and_caption(path)[1]}\par}}" + "\n"
        for path in Path().glob("*/tables/*.tex")
    )
    # Without graphicx nothing is shrunk, and with tall pages no table is too long.
    start = rf"\documentclass[{layout}]{{article}}\usepackage{{booktabs}}\textheight=2000pt"
    Path("a.tex").write_text(rf"{start}\begin{{document}}{tables}\end{{document}}")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], capture_output=True)
    assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout[-3000:]
    assert r"mean\_backhaul" in Path("many/tables/ranking.tex").read_text()
