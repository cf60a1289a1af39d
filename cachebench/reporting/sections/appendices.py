"""The sections that qualify a ranking: knowledge, failures and versions."""

import pandas as pd

from ...results.ledger import Ledger
from ..blocks import NOTE, Code, Section, Sheet
from ..numerals import counted


def knowledge_section(results: pd.DataFrame, order: list[str]) -> Section:
    knows = results.groupby("solver")["knows"].agg(lambda kinds: "; or ".join(sorted(set(kinds))))
    lines = [[solver, knows[solver]] for solver in order]
    words = "Every solver sees the sizes, the limits, and the current requests and prices."
    return Section(
        "What each solver knew", [words, Sheet("knowledge", ["solver", "also knew"], lines)]
    )


def failures_section(results: pd.DataFrame) -> Section:
    columns = ["instance", "solver", "status", "seed", "message"]
    failed, lines = results.loc[results["status"] != "ok", columns], []
    for (solver, status, why), runs in failed.groupby(["solver", "status", "message"], sort=False):
        places = runs["instance"].unique()
        where = places[0] if len(places) == 1 else counted(len(places), "instance")
        seeds = ", ".join(map(str, runs["seed"].unique()))
        lines.append([where, str(solver), str(status), seeds, str(why)])
    header = ["on", "solver", "status", "seeds", NOTE]
    sheet = Sheet("failures", header, lines, (), failed, optional=("seeds",))
    return Section("Runs without a regret", [sheet] if lines else ["Every run ended as ok."])


def provenance_section(ledger: Ledger) -> Section:
    used = {ledger.outcome(name)["environment"] for name in ledger.current()}
    facts: dict[str, dict[str, None]] = {}
    for name in sorted(used):
        for key, value in ledger.environments.get(name, {}).items():
            if key not in ("type", "id"):
                facts.setdefault(key, {})[value] = None
    if suites := dict.fromkeys(t["suite"] for t in ledger.trajectories.values() if t["suite"]):
        facts["suite"] = suites
    lines = [[key, "; ".join(values)] for key, values in facts.items()]
    sheet = Sheet("versions", ["component", "version"], lines)
    return Section("Versions and command", [sheet, "To repeat the runs:", Code(ledger.commands)])
