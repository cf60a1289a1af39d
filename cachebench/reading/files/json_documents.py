"""A JSON array, or a document with one list of records, as one record a line."""

import json
import re
from collections.abc import Generator, Iterator
from typing import NoReturn

from ...errors import InputError

_SPACE = re.compile(r"\s*")
_RECORDS = re.compile(r"\[\s*\{")
_decode = json.JSONDecoder().raw_decode


def is_document(start: str) -> bool:
    """From a file's first characters. JSON lines are no document, unless one holds it all."""
    start = start.strip("\ufeff \t\r\n")
    if _RECORDS.match(start):
        return True
    if not re.match(r'\{\s*"', start) or not _RECORDS.search(start):
        return False
    # In JSON lines, the next line starts another object.
    return not re.search(r"\}[ \t]*[\r\n]+\{", start)


def records(text: str, name: str) -> Iterator[str]:
    """The text of each record, on one line."""
    walk = _Walk(text, name)
    try:
        end = yield from walk.value(walk.skip(0), "the document", 0)
        while (end := walk.skip(end)) < len(text):  # Joined files hold one document after another.
            end = yield from walk.value(end, "the document", 0)
    except json.JSONDecodeError as error:
        walk.refuse(error.pos, error.msg.removesuffix(" at").removesuffix(" starting").lower())
    except InputError:
        raise
    except (RecursionError, ValueError):
        walk.refuse(0, "nested too deeply, or a number too long")


class _Walk:
    """Each step takes a position in the text, yields the records there, and returns its end."""

    def __init__(self, text: str, name: str) -> None:
        self.text, self.name = text, name
        self.list_name: str | None = None

    def skip(self, at: int) -> int:
        match = _SPACE.match(self.text, at)
        return match.end() if match else at

    def refuse(self, at: int, complaint: str) -> NoReturn:
        line = self.text.count("\n", 0, at) + 1
        raise InputError(
            f"{self.name}: the JSON is damaged or cut short in line {line} ({complaint}); mend it, "
            "or fetch it again"
        ) from None

    def value(self, at: int, key: str, depth: int) -> Generator[str, None, int]:
        if _RECORDS.match(self.text, at):
            if self.list_name not in (None, key):
                raise InputError(
                    f"{self.name} has two lists of records, {self.list_name!r} and {key!r}; save "
                    "the one that you mean as a file of its own"
                )
            self.list_name = key
            return (yield from self._items(at, "]", depth))
        if self.text.startswith("{", at) and depth < 8:
            return (yield from self._items(at, "}", depth))
        return _decode(self.text, at)[1]

    def _items(self, at: int, closing: str, depth: int) -> Generator[str, None, int]:
        at = self.skip(at + 1)
        while not self.text.startswith(closing, at):
            item, end = _decode(self.text, at)
            if closing == "]":
                yield self.text[at:end].replace("\n", " ").replace("\r", " ")
            else:
                end = yield from self.value(self._past(":", end), str(item), depth + 1)
            at = self.skip(end)
            at = at if self.text.startswith(closing, at) else self._past(",", at)
        return at + 1

    def _past(self, mark: str, at: int) -> int:
        if not self.text.startswith(mark, at := self.skip(at)):
            self.refuse(at, f"expecting {mark!r}")
        return self.skip(at + 1)
