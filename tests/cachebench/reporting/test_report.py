import csv
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import cachebench as cb
from cachebench.reporting.writers import latex_text
from tests.cases import DATA
from tests.made_results import results


def test_names_stay_text_in_markdown_latex_csv_and_svg(awkward):
    names = set(awkward["solver"])
    cb.report(awkward, out="out", instances="=SUM(A1)", width="page")
    tokens = MarkdownIt().enable("table").parse(Path("out/report.md").read_text())
    inline = [token.children for token in tokens if token.type == "inline"]
    assert {part.type for parts in inline for part in parts} == {"text", "image"}
    assert names <= {"".join(part.content for part in parts) for parts in inline}
    for path in Path("out").rglob("*.csv"):
        with path.open(newline="") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.startswith("=")]
    assert names <= set(ElementTree.parse("out/figures/ranking.svg").getroot().itertext())
    spelled = r"\$\textbackslash{}frac\{a\_b\$ \& 100\% \#1 \textbackslash{}input\{x\}"
    assert spelled in Path("out/tables/ranking.tex").read_text()
    assert latex_text.escape("[1]* ±") == r"{[}1]{*} $\pm$"


def test_it_holds_every_part_from_stored_results_alone(cli, drawn):
    solvers = ["lru", "lookahead", "mq-learning:pricing=c7", "lagrangian"]
    rows = cb.run("quick/capacity", solvers, 2, out="a", jobs=0, bound="lagrangian")
    cb.run("quick/no-limits", solvers[:2], 2, out="b", jobs=0, bound=False)
    assert cli("report", "a", "b").status == 0
    text = Path("a/report.md").read_text()
    for words in (
        "quick/no-limits", "Paired comparisons", "| lookahead | the distribution |",
        "| lagrangian | the whole future |", "pricing=c7 needs a backhaul", "0 of 2",
        "the online bound", "cachebench run quick/capacity -s lru", "highspy", "hit ratio",
    ):  # fmt: skip
        assert words in text
    assert set(re.findall(r"\(figures/(.*?)\.svg\)", text)) == set(drawn) and len(drawn) == 11
    assert not Path("b/report.md").exists()
    regrets = 100 * rows.groupby("solver")["relative_regret"].mean().dropna()
    for name in ("causes", "01-quick-capacity-causes"):
        stacks = {series.solver: sum(series.x) for series in drawn[name].series}
        assert stacks == pytest.approx(regrets.to_dict())


def test_results_of_format_1_still_report(drawn):
    shutil.copytree(DATA / "format-1/results", "old")
    stored = cb.load_results("old")
    for source in ("old", "old/results.csv"):
        assert cb.report(source) == Path("old/report.html")
        assert set(pd.read_csv("old/tables/ranking.csv")["solver"]) == set(stored["solver"])
    assert "ranking" in drawn and "causes" not in drawn
    assert "with --causes to count them" in Path("old/report.md").read_text()


def test_made_up_sizes_and_a_policys_note_are_shown(write, drawn):
    write("ids.csv", "id\n" + "".join(f"{i % 3}\n" for i in range(12)))
    settings = {"requests.per_request": True, "requests.slot_requests": 4, "sizes": 7}
    rows = cb.run("ids.csv", "myopic", settings=settings, out="out", jobs=0, bound=False)
    cb.report("out")
    text = Path("out/report.md").read_text()
    assert "Sizes are made up" in text and "made up on 1 of 1 instance" in text
    assert rows["note"][0] and f"myopic: {rows['note'][0]}" in text
    assert "12 requests, each counted" in text


def test_solvers_and_instances_are_chosen_by_name(cli, drawn):
    names = ["lru", "lru:packed=true", "ttl:seconds=1", "ttl:seconds=2", "mine", "other"]
    regrets = {s: {i: [n, n + 1] for i in ("a[k=1]", "a[k=2]", "b")} for n, s in enumerate(names)}
    results(regrets).to_csv("results.csv", index=False)
    flags = ["-s", "lru", "-s", "ttl", "--against", "mine", "-i", "*[k=2]", "-i", "b"]
    assert cli("report", "results.csv", *flags, "--out", "paper").out == "paper/report.html\n"
    kept = ["lru", "ttl:seconds=1", "ttl:seconds=2"]
    assert pd.read_csv("paper/tables/ranking.csv")["solver"].tolist() == [*kept, "mine"]
    pairs = pd.read_csv("paper/tables/pairs.csv")
    assert (set(pairs["first"]), pairs["second"].tolist()) == ({"mine"}, kept)
    assert {path.stem for path in Path("paper/tables").glob("0*")} == {"02-a-k-2", "03-b"}


ROWS = results({"a": {"x": [0.1]}, "b": {"y": [0.2]}})


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (cb.rank(ROWS), {}, "lacks the column 'seed'; give the rows that cb.run"),
        (ROWS[:0], {}, "no rows"),
        (pd.concat([ROWS, ROWS]), {}, "two rows for a on x"),
        (ROWS.assign(cost="dear"), {}, "cannot be read"),
        (ROWS, {"solvers": "c"}, "unknown solver 'c'"),
        (ROWS, {"instances": ["x", "z"]}, "unknown instance 'z'"),
        (ROWS, {"solvers": "a", "instances": "y"}, "none of those solvers"),
        (ROWS, {"against": "c"}, "unknown solver 'c'"),
        (ROWS, {"width": 3.3}, "with its unit"),
        (ROWS, {"width": "1cm"}, "from 150pt"),
    ],
)
def test_what_cannot_be_reported_says_what_it_needs(frame, options, words):
    with pytest.raises(cb.InputError, match=words):
        cb.report(frame, **options)
    assert not list(Path().iterdir())


def test_a_frame_does_not_write_into_someone_elses_folder(write, drawn):
    assert cb.report(ROWS) == cb.report(ROWS) == Path("report/report.html")
    shutil.rmtree("report")
    write("report/report.md", "mine")
    with pytest.raises(cb.InputError, match="holds other things"):
        cb.report(ROWS)


@pytest.mark.parametrize(
    ("a", "b", "verdict"),
    [
        ([0.1], [0.2], "no test: one seed"),
        ([0.1, 0.1], [0.2, 0.2], "no test: nothing varies by seed"),
        ([0.25, 0.5], [0.5, 0.75], "no test: every seed gives this difference"),
        ([0.1, 0.1], [0.15, 0.9], "may be only noise"),
        ([0.1, 0.1], [0.89, 0.9], "a has less regret"),
    ],
)
def test_only_a_pair_that_no_seed_moves_is_said_not_to_vary(drawn, a, b, verdict):
    cb.report(results({"a": {"x": a}, "b": {"x": b}}, fixed=True))
    assert f"| {verdict} |" in Path("report/report.md").read_text()


@pytest.mark.parametrize("seed", range(6))
def test_any_mix_of_endings_gives_a_report(drawn, seed):
    rng = np.random.default_rng(seed)
    rows = results({s: {f"x[k={k}]": rng.random(2) for k in (1, 2)} for s in ("a", "b", "never")})
    rows["instance.k"] = rows["instance"].str[-2].astype(int)
    endings = ["ok", "skipped", "over_limit", "infeasible", "invalid", "timeout"]
    rows["status"] = rng.choice(endings[seed // 2 :], len(rows))
    rows.loc[rows["status"] != "ok", ["regret", "relative_regret", "regret_at_least"]] = np.nan
    cb.report(rows, against="a")
    text = Path("report/report.md").read_text()
    assert "| never |" in text and not re.search(r"\b(nan|inf|None)\b", text)
