"""Tables and figures, as LaTeX sets them."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

import cachebench as cb


def test_a_figure_is_as_wide_as_was_asked_for(crowd):
    cb.report(crowd(3, "x"), width="8cm")
    figures = list(Path("report/figures").glob("*.pdf"))
    assert figures and all(path.with_suffix(".svg").is_file() for path in figures)
    for path in figures:
        box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", path.read_bytes())
        assert float(box[1]) == pytest.approx(8 / 2.54 * 72)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize(("width", "layout"), [("column", "twocolumn"), ("345pt", "onecolumn")])
def test_every_table_fits_without_being_shrunk(crowd, awkward, drawn, width, layout):
    few = crowd(3)
    cb.report(few, out="few", width=width, against=few["solver"][0])
    cb.report(crowd(25), out="many", width=width)
    cb.report(awkward, out="awkward", width=width)
    tables = "".join(rf"\noindent\input{{{path}}}\par " for path in Path().glob("*/tables/*.tex"))
    # Without graphicx nothing is shrunk, and with tall pages no table is too long.
    start = rf"\documentclass[{layout}]{{article}}\usepackage{{booktabs}}\textheight=2000pt"
    Path("a.tex").write_text(rf"{start}\begin{{document}}{tables}\end{{document}}")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], capture_output=True)
    assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout.decode()
    assert r"mean\_backhaul" in Path("many/tables/ranking.tex").read_text()
