"""Runs each page's `sh` and `python` blocks. A block that starts with a file's name is saved."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cachebench as cb

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def text(path):
    return path.read_text(encoding="utf-8")


def blocks(name):
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", text(PAGES[name]), re.S | re.M)


def plain_commands(code):
    """Each line's words, or None where the block needs a shell or another program."""
    joined = code.replace("\\\n", " ")
    lines = [words for line in joined.splitlines() if (words := shlex.split(line, comments=True))]
    unquoted = re.sub(r"""'[^']*'|"[^"$`]*"|#.*""", "", joined)
    if re.search(r"[][|&;<>()$`*?{}~]", unquoted) or any(w[0] != "cachebench" for w in lines):
        return None
    return [words[1:] for words in lines]


def in_a_shell(code):
    env = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST")}
    env["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), env["PATH"]])
    done = subprocess.run(["sh", "-ec", code], env=env, capture_output=True, text=True)
    assert done.returncode == 0, code + done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def without_workers(monkeypatch):
    """A new process takes seconds to start, and the runner's own tests cover them."""
    run = cb.run

    def here(*arguments, **options):
        needed = options.get("time_limit") or options.get("scheduler")
        return run(*arguments, **options | ({} if needed else {"jobs": 0}))

    monkeypatch.setattr(cb, "run", here)


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name)])
def test_the_examples_run(name, cli, without_workers, quick_fonts):
    shutil.copytree(ROOT / "examples", "examples")
    for number, (kind, code) in enumerate(blocks(name)):
        if named := re.match(r"# (\S+\.\w+)\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        elif kind != "sh":
            script = Path(f"example_{number}.py").absolute()
            script.write_text(code, encoding="utf-8")
            runpy.run_path(str(script), run_name="__main__")
        elif (commands := plain_commands(code)) is None:
            in_a_shell(code)
        else:
            for command in commands:
                ended = cli(*command)
                assert ended.status == 0, code + ended.out + ended.err


@pytest.mark.parametrize(
    "page", [*PAGES.values(), *ROOT.glob("reports/**/*.md")], ids=lambda p: str(p.relative_to(ROOT))
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https:)([^)#]+)", text(page))
    assert not [link for link in links if not (page.parent / link).exists()]


def table_rows(page):
    rows = re.findall(r"^\|(.*)\|$", text(page), re.M)
    return [[cell.strip(" `*").replace("\\", "") for cell in row.split("|")] for row in rows]


def test_the_headline_figures_are_those_of_the_published_reports():
    """A README row that names a solver and gives percentages is part of a published row."""
    published = [row for page in ROOT.glob("reports/*/report.md") for row in table_rows(page)]
    solvers = {row[1] for row in published if row[0].isdecimal()}
    headline = [
        {cell for cell in row if cell in solvers or re.match(r"-?\d.*%", cell)}
        for row in table_rows(PAGES["README.md"])
        if solvers.intersection(row[:2])
    ]
    assert any(len(cells) > 1 for cells in headline)
    assert not [cells for cells in headline if not any(cells <= set(row) for row in published)]
