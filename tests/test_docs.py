"""Runs each page's `sh` and `python` blocks. A block that starts with a file's name is saved."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(name):
    text = PAGES[name].read_text(encoding="utf-8")
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", text, re.S | re.M)


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name)])
def test_the_examples_run(name):
    shutil.copytree(ROOT / "examples", "examples")
    env = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST")}
    env["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), env["PATH"]])
    for kind, code in blocks(name):
        if named := re.match(r"# (\S+\.\w+)\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
            continue
        line = ["sh", "-ec", code] if kind == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(line, env=env, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stdout + done.stderr


@pytest.mark.parametrize(
    "page", [*PAGES.values(), *ROOT.glob("reports/**/*.md")], ids=lambda p: str(p.relative_to(ROOT))
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert not [link for link in links if not (page.parent / link).exists()]


def test_the_headline_figures_are_those_of_the_published_report():
    published = (ROOT / "reports/paper/report.md").read_text(encoding="utf-8")
    headline = re.findall(
        r"^\| (\S+) \| the \w+ \| (.*) \| (.*) \|$",
        PAGES["README.md"].read_text(encoding="utf-8"),
        re.M,
    )
    assert headline
    for cells in headline:
        assert re.search(".*".join(re.escape(f"| {cell} |") for cell in cells), published), cells
