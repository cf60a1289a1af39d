"""The `list` command."""

import itertools
import json
import textwrap

import cachebench as cb

from .options import Json, Plugins
from .stdout import print_result

COLUMNS = 100


def show_all(plugin: Plugins = None, as_json: Json = False) -> None:
    """List the solvers with their parameters, the suites, the formats and the generators."""
    cb.load_plugins(plugin or ())
    items = cb.catalogue()
    if as_json:
        print_result(json.dumps(items))
        return
    kinds = list(dict.fromkeys(["policy", *(item["kind"] for item in items)]))
    items.sort(key=lambda item: kinds.index(item["kind"]))
    width = max(len(item["name"]) for item in items)
    for kind, group in itertools.groupby(items, lambda item: item["kind"]):
        print("Policies" if kind == "policy" else f"\n{kind.capitalize()}s")
        for item in group:
            pairs = item.get("parameters", {}).items()
            details = [f"{k}={v if isinstance(v, str) else json.dumps(v)}" for k, v in pairs]
            _print_wrapped(f"  {item['name']:<{width}}  ", item["about"])
            if line := ", ".join(item.get("instances", details)).replace("=null", "=none"):
                _print_wrapped(" " * (width + 6), line)


def _print_wrapped(start: str, text: str) -> None:
    room = max(40, COLUMNS - len(start))
    lines = textwrap.wrap(text, room, break_long_words=False, break_on_hyphens=False)
    print((start + f"\n{' ' * len(start)}".join(lines)).rstrip())
