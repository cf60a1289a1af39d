"""The two layouts of a prompt trace: a JSON line a prompt, or a JSON document a session."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import cachebench as cb

LISTED_BLOCKS = re.compile(r'"hash_ids"\s*:')
# A session, a list, or an object that is spread over many lines.
DOCUMENT = re.compile(r'\A\s*(\[|\{[ \t]*[\r\n])|"requests"\s*:\s*\[')
DEEPEST = 50


class Entry(NamedTuple):
    """One prompt's JSON object, and where it stands."""

    fields: dict[str, Any]
    line: int
    nth: int = 0  # Its place in a document, from 1. A whole document may be on one line.
    start: float = 0.0  # The time from which a subagent's prompts count.

    def refuse(self, source: "cb.Source", complaint: str) -> cb.InputError:
        which = f"in prompt {self.nth} of the file, " if self.nth else ""
        return cb.InputError(f"{source.name}, line {self.line}: {which}{complaint}")


class Piece(NamedTuple):
    """Consecutive prompts. `session` counts a file's sessions from 0, and is None for lines."""

    entries: list[Entry]
    session: int | None = None
    block_size: Any = None


def lists_blocks(source: "cb.Source") -> bool:
    return bool(re.search(r'(?<!")"hash_ids"\s*:\s*\[', _head(source)))


def pieces(source: "cb.Source") -> Iterator[Piece]:
    return _documents(source) if DOCUMENT.search(_head(source)) else _lines(source)


def shown(value: Any) -> str:
    """A value as JSON spells it, short enough for a message."""
    text = json.dumps(value)
    return text if len(text) <= 40 else f"{text[:37]}..."


def is_time(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 2**63


def _head(source: "cb.Source") -> str:
    return source.head.decode(json.detect_encoding(source.head), "replace")


def _lines(source: "cb.Source") -> Iterator[Piece]:
    for block, first, _ in source.blocks():
        entries = []
        for line, text in enumerate(block.decode().split("\n"), first):
            if not text.strip():
                continue
            try:
                fields = json.loads(text)
            except (ValueError, RecursionError) as error:
                raise _not_json(source, line, error) from None
            entries.append(_entry(source, fields, line))
        if entries:
            yield Piece(entries)


def _documents(source: "cb.Source") -> Iterator[Piece]:
    data = bytearray()
    for chunk in source.chunks():
        data += chunk
        # A parsed id takes about eight times the room of its digits.
        cb.require_memory(10 * len(data), f"Reading {source.name}", "one JSON line a prompt")
    text = data.decode(json.detect_encoding(data), "replace")
    del data
    places, loose, sessions = _Places(text), [], 0
    for value in _values(source, text):
        if isinstance(value, dict) and "requests" in value:
            entries = list(_nested(source, value, places, 0.0, 0))
            yield Piece(entries, sessions, value.get("block_size"))
            sessions += 1
        else:
            loose.append(_entry(source, value, *places.take()))
    if loose:
        yield Piece(loose)


class _Places:
    """The line and the number of each prompt in turn, since Python's JSON parser keeps neither."""

    def __init__(self, text: str) -> None:
        self.text, self.line, self.nth, self._at = text, 1, 0, 0
        self._marks = LISTED_BLOCKS.finditer(text)

    def take(self) -> tuple[int, int]:
        if mark := next(self._marks, None):
            self.line += self.text.count("\n", self._at, mark.start())
            self._at = mark.start()
        self.nth += 1
        return self.line, self.nth


def _values(source: "cb.Source", text: str) -> Iterator[Any]:
    """The JSON values that follow each other in the text. A list stands for its items."""
    decoder, filled, at = json.JSONDecoder(), re.compile(r"[^\s\x1a]"), 0
    while start := filled.search(text, at):
        try:
            value, at = decoder.raw_decode(text, start.start())
        except (ValueError, RecursionError) as error:
            line = getattr(error, "lineno", 1 + text.count("\n", 0, start.start()))
            raise _not_json(source, line, error) from None
        yield from value if isinstance(value, list) else [value]


def _nested(
    source: "cb.Source", parent: dict[str, Any], places: _Places, start: float, level: int
) -> Iterator[Entry]:
    """A session's prompts in the order of the file, with those of its subagents."""
    requests = parent.get("requests")
    if not isinstance(requests, list) or level > DEEPEST:
        raise cb.InputError(
            f"{source.name}, line {places.line}: `requests` is {shown(requests)}; give a list of "
            f"prompts, with subagents nested at most {DEEPEST} deep"
        )
    for fields in requests:
        if not isinstance(fields, dict) or fields.get("type") != "subagent":
            yield _entry(source, fields, *places.take())._replace(start=start)
        elif is_time(fields.get("t")):
            yield from _nested(source, fields, places, start + fields["t"], level + 1)
        else:
            raise cb.InputError(
                f"{source.name}, line {places.line}: the subagent after prompt {places.nth} has "
                f"the time {shown(fields.get('t'))}; give `t` in seconds"
            )


def _entry(source: "cb.Source", fields: Any, line: int, nth: int = 0) -> Entry:
    entry = Entry(fields, line, nth)
    if not isinstance(fields, dict):
        raise entry.refuse(source, f"{shown(fields)} is no prompt; give an object with `hash_ids`")
    return entry


def _not_json(source: "cb.Source", line: int, error: Exception) -> cb.InputError:
    why = "it nests too deeply, or a number is too long"
    if isinstance(error, json.JSONDecodeError):
        why = f"{error.msg.removesuffix(' at')} at column {error.colno}"
    return cb.InputError(
        f"{source.name}, line {line}: this is not valid JSON ({why}); mend it, or if the file was "
        "cut short, copy it again"
    )
