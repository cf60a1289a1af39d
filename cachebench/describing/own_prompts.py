"""Turns a user's own prompts into a trace of the format `prompts`."""

import datetime as dt
import hashlib
import itertools
import json
import numbers
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, InputWarning
from ..writing import write_whole

BYTES_A_TOKEN = 4
Prompt = str | Sequence[int]


def write_prompts(
    path: str | os.PathLike[str],
    prompts: Iterable[Prompt],
    times: Iterable[float | str | dt.datetime],
    *,
    tokenize: Callable[[str], Sequence[int]] | None = None,
    block_size: int = 64,
    labels: Iterable[object] | None = None,
    models: Iterable[object] | None = None,
) -> Path:
    """Write prompts as a trace that shows which of them begin alike, and keeps no text.

    Blocks, labels and models are numbered by first appearance, so the file holds no hash that a
    guess at the text could be checked against. Each call numbers them anew: write all prompts
    that may share blocks in one call.

    Args:
        path: The file to write, usually with the suffix .jsonl. An existing one is replaced.
        prompts: Each a text, or a list of token ids.
        times: When each prompt arrived: seconds, a `datetime` or an ISO date, in any order. A date
            with no zone is taken as UTC.
        tokenize: Turns a text into token ids. Without it, 4 bytes of UTF-8 count as a token, and
            an `InputWarning` says so.
        block_size: The tokens in a block. Prompts share only whole blocks, unless they are equal.
        labels: A value for each prompt, which policies see as `request.label`.
        models: Each prompt's model. Models share no blocks.

    Returns:
        The path, which `load`, `run` and `advise` take as a trace.

    Raises:
        InputError: If a prompt or a time is of another kind, or the arguments differ in length.
    """
    if not isinstance(block_size, numbers.Integral) or block_size < 1:
        raise InputError(f"block_size is {block_size!r}; give a whole number of tokens from 1")
    given = {"prompts": prompts, "times": times, "labels": labels, "models": models}
    blocks: dict[bytes, int] = {}
    known: dict[str, dict[str, int]] = {"label": {}, "model": {}}
    lines, estimated = [], False
    for nth, row in enumerate(_rows({k: v for k, v in given.items() if v is not None})):
        prompt = row["prompts"]
        if isinstance(prompt, str) and tokenize:
            prompt = tokenize(prompt)
        estimated |= isinstance(prompt, str)
        data, width = _as_bytes(prompt, nth)
        line = {
            "timestamp": _milliseconds(row["times"], nth),
            "time_unit": "ms",
            "input_length": -(-len(data) // width),
            "block_size": int(block_size),
            "hash_ids": _numbered(data, width * int(block_size), blocks),
        }
        for field, seen in known.items():
            if f"{field}s" in row:
                line[field] = seen.setdefault(str(row[f"{field}s"]), len(seen))
        lines.append(json.dumps(line, separators=(",", ":")) + "\n")
    if not lines:
        raise InputError("there are no prompts; give at least one")
    if estimated:
        warnings.warn(
            f"tokens are estimated as {BYTES_A_TOKEN} bytes of text each; give `tokenize` for "
            "exact bills",
            InputWarning,
            stacklevel=2,
        )
    write_whole(Path(path), "".join(lines))
    return Path(path)


def _rows(columns: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for name, column in columns.items():
        if isinstance(column, str | bytes) or not isinstance(column, Iterable):
            raise InputError(f"{name} is one {type(column).__name__}; give one value a prompt")
    ended = object()
    for nth, values in enumerate(itertools.zip_longest(*columns.values(), fillvalue=ended)):
        row = dict(zip(columns, values, strict=True))
        if short := [name for name, value in row.items() if value is ended]:
            raise InputError(
                f"{short[0]} has only {nth} value(s); give {' and '.join(columns)} equally many"
            )
        yield row


def _as_bytes(prompt: Any, nth: int) -> tuple[bytes, int]:
    """With the number of bytes that make a token."""
    if isinstance(prompt, str):
        return prompt.encode(errors="surrogatepass"), BYTES_A_TOKEN
    try:
        tokens = np.asarray(prompt)
    except ValueError:  # Lists of unequal lengths.
        tokens = np.asarray(None)
    if tokens.ndim != 1 or (tokens.size and tokens.dtype.kind not in "iu"):
        # The value is left out, since it may be private.
        raise InputError(
            f"prompts[{nth}] gives neither a text nor a flat list of token ids; "
            "join a chat's messages into one text, in the order in which they are sent"
        )
    return tokens.astype(np.int64).tobytes(), 8


def _numbered(data: bytes, step: int, blocks: dict[bytes, int]) -> list[int]:
    """A number for each block, which stands for the block with everything before it."""
    prefix, ids = hashlib.blake2b(digest_size=16), []
    for start in range(0, len(data), step):
        prefix.update(data[start : start + step])
        ids.append(blocks.setdefault(prefix.digest(), len(blocks)))
    return ids


def _milliseconds(given: Any, nth: int) -> float:
    try:
        time = given.astype("datetime64[us]").item() if isinstance(given, np.datetime64) else given
        if isinstance(time, str):
            time = dt.datetime.fromisoformat(time)
        if isinstance(time, dt.datetime):
            time = time.replace(tzinfo=time.tzinfo or dt.UTC).timestamp()
        microseconds = round(float(time) * 1e6)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"times[{nth}] is {given!r}; give seconds, a datetime or an ISO date"
        ) from None
    # Milliseconds since 1970 would pass for tens of thousands of years.
    if abs(microseconds) > 1e16:
        raise InputError(f"times[{nth}] is {given!r}, too large for seconds; give seconds")
    return microseconds / 1000 if microseconds % 1000 else microseconds // 1000
