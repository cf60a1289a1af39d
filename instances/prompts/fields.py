"""A prompt's fields, checked one by one so that an error can name the prompt."""

import array
import hashlib
from typing import Any

import numpy as np

import cachebench as cb

from ..arrays import Ints
from .blocks import Hashes
from .layouts import Entry, shown

MOST_TOKENS = 2**31


def wrong(source: "cb.Source", entry: Entry, key: str, wanted: str) -> cb.InputError:
    found = f"is {shown(entry.fields[key])}" if key in entry.fields else "is missing"
    return entry.refuse(source, f"`{key}` {found}; give {wanted}")


def as_number(value: Any) -> Any:
    """The number that a text spells. Anything else stays as it is."""
    if isinstance(value, str):
        for kind in (int, float):
            try:
                return kind(value)
            except ValueError:
                continue
    return value


def token_count(source: "cb.Source", entry: Entry, key: str, least: int = 0) -> int:
    value = as_number(entry.fields.get(key))
    if type(value) not in (int, float) or not least <= value <= MOST_TOKENS or value % 1:
        raise wrong(source, entry, key, f"a whole number of tokens from {least} to 2^31")
    return int(value)


def listed_blocks(source: "cb.Source", entries: list[Entry]) -> tuple[Hashes, Ints]:
    """The block ids of all prompts in a row, and how many each prompt has."""
    listed, counts = array.array("q"), []
    for entry in entries:
        ids = entry.fields.get("hash_ids")
        if not isinstance(ids, list):
            raise wrong(source, entry, "hash_ids", "a list with one id a block")
        try:
            listed.fromlist(ids)
        except (TypeError, OverflowError):
            listed.fromlist([_as_64_bits(source, entry, block) for block in ids])
        counts.append(len(ids))
    return np.frombuffer(listed, np.uint64), np.array(counts, np.int64)


def hashed(value: object) -> int:
    digest = hashlib.blake2b(ascii(value).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


def _as_64_bits(source: "cb.Source", entry: Entry, block: Any) -> int:
    # A float from 2^53 on has lost digits, so it may stand for several ids.
    if isinstance(block, float) and block.is_integer() and abs(block) < 2**53:
        return int(block)
    if type(block) not in (int, str):
        raise entry.refuse(
            source, f"`hash_ids` holds {shown(block)}; give each id as a whole number or as text"
        )
    return block if isinstance(block, int) and -(2**63) <= block < 2**63 else hashed(block)
