"""Prints a command's result on standard output, as aligned text or as one line of JSON."""

import json
import math
from typing import Any

from .stdout import print_result


def show(facts: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_result(json.dumps({key: _finite(value) for key, value in facts.items()}))
        return
    from ..reporting.text import one_line

    shown = {key: value for key, value in facts.items() if value not in (None, "", [])}
    width = max(map(len, shown), default=0)
    for key, value in shown.items():
        texts = value if isinstance(value, list) and isinstance(value[0], str) else [_worded(value)]
        for i, text in enumerate(texts):
            print(f"{'' if i else key:<{width}}  {one_line(text)}", flush=True)


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _worded(value: Any) -> str:
    if isinstance(value, list):
        return " to ".join(dict.fromkeys(map(_worded, value)))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
