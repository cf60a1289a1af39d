"""The `list` command."""

import itertools
import json
import textwrap

import cachebench as cb

from .options import Json, Plugins
from .stdout import print_result

COLUMNS = 100


def show_all(plugin: Plugins = None, as_json: Json = False) -> None:
    """List the solvers with their parameters, the suites, formats, generators and price lists."""
    cb.load_plugins(plugin or ())
    items = cb.catalogue()
    if as_json:
        print_result(json.dumps(items))
        return
    kinds = list(dict.fromkeys(["policy", *(item["kind"] for item in items)]))
    items.sort(key=lambda item: kinds.index(item["kind"]))
    for kind, of_kind in itertools.groupby(items, lambda item: item["kind"]):
        group = list(of_kind)
        width = max(len(item["name"]) for item in group)
        print("Policies" if kind == "policy" else f"\n{kind.capitalize()}s")
        for item in group:
            pairs = item.get("parameters", item.get("prices", {})).items()
            details = [f"{k}={v if isinstance(v, str) else json.dumps(v)}" for k, v in pairs]
            _print_wrapped(f"  {item['name']:<{width}}  ", item["about"])
            if line := ", ".join(item.get("instances", details)).replace("=null", "=none"):
                _print_wrapped(" " * (width + 6), line)
            if kind == "price list" and (line := _origin(item)):
                _print_wrapped(" " * (width + 6), line)


def _origin(price_list: dict[str, str]) -> str:
    wording = {
        "currency": "In {}.",
        "date": "As of {}.",
        "source": "From {}.",
        "leaves_out": "It leaves out {}.",
    }
    return " ".join(text.format(price_list[k]) for k, text in wording.items() if price_list[k])


def _print_wrapped(start: str, text: str) -> None:
    room = max(40, COLUMNS - len(start))
    lines = textwrap.wrap(text, room, break_long_words=False, break_on_hyphens=False)
    print((start + f"\n{' ' * len(start)}".join(lines)).rstrip())
