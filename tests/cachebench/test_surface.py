"""A program written against any release keeps working."""

import json
from pathlib import Path

import pytest

from tests.surface import surface

RELEASES = sorted((Path(__file__).parents[1] / "data/surface").glob("*.json"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)


def accepts(new, old):
    """Does every call that fits the old parameters mean the same with the new ones?"""
    positional = [p for p in old if p[1].startswith("POSITIONAL")]
    kept = all(
        any(n[0] == name and default in (None, n[2]) for n in new) for name, _, default in old
    )
    added = [p for p in new if p[0] not in [name for name, *_ in old]]
    optional = all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    return (
        kept and optional and [p[:2] for p in new[: len(positional)]] == [p[:2] for p in positional]
    )


def test_names_and_signatures_hold(release):
    now, then = surface()["names"], json.loads(release.read_text())["names"]
    assert not then.keys() - now.keys()
    assert not [name for name, old in then.items() if old and not accepts(now[name], old)]


@pytest.mark.parametrize("part", ["flags", "plugins"])
def test_flags_and_registered_names_hold(release, part):
    now = surface()[part]
    for name, old in json.loads(release.read_text())[part].items():
        assert {key: now[name].get(key, "gone") for key in old} == old, name
