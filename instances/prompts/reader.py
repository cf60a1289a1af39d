"""The reader of prompt traces."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

import cachebench as cb

from ..arrays import Ints
from .blocks import Prompts, blocks_of, fitting, told_block_size
from .clock import LineClock, session_times
from .fields import MOST_TOKENS, hashed, listed_blocks, token_count, wrong
from .layouts import Entry, Piece, lists_blocks, pieces

Tokens = Annotated[int, cb.Between(1, MOST_TOKENS)]


@cb.register("prompts")
class PromptTrace(cb.TraceReader):
    """A language model's prompts as lists of blocks: Mooncake's JSON lines, or agents' sessions.

    Args:
        block_size: The tokens in a block, where the trace does not say. By default it is told
            from the prompts' lengths.
        regroup: Joins blocks, from each prompt's start, into larger ones of so many tokens.
        stagger_seconds: Starts each session, or each file of lines, so much later than the last.
        columns: `label` names the field that policies see as `request.label`, or is "" for none.
            The default is `stop` in sessions, and `label` in lines.
    """

    def __init__(
        self,
        block_size: Tokens | None = None,
        regroup: Tokens | None = None,
        stagger_seconds: Annotated[float, cb.Between(0, 1e9)] | None = None,
        columns: dict[Literal["label"], str] | None = None,
    ) -> None:
        self.block_size, self.regroup, self.stagger = block_size, regroup, stagger_seconds
        self.label = (columns or {}).get("label")
        # What the first prompts settle holds for the whole trace, over all its files.
        self._told: int | None = None
        self._clock: LineClock | None = None
        self._in_sessions: bool | None = None
        self._labels: dict[str, int] = {}
        self._turns: dict[tuple[Path, int | None], int] = {}

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        return 90 if lists_blocks(source) else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        for piece in pieces(source):
            turn = self._turns.setdefault((source.path, piece.session), len(self._turns))
            if piece.entries:
                self._require_one_layout(source, piece)
                yield self._batch(source, piece, turn)

    def _require_one_layout(self, source: "cb.Source", piece: Piece) -> None:
        if self._in_sessions not in (None, piece.session is not None):
            raise piece.entries[0].refuse(
                source, "the trace mixes sessions with single prompts; read them apart"
            )
        self._in_sessions = piece.session is not None

    def _batch(self, source: "cb.Source", piece: Piece, turn: int) -> cb.Batch:
        prompts = self._prompts(source, piece, turn)
        time, unit = self._times(source, piece.entries, turn)
        label = self._label_numbers(source, piece.entries)
        blocks = blocks_of(prompts, self.regroup)
        return cb.Batch(
            id=blocks.id,
            lines=np.array([entry.line for entry in piece.entries])[blocks.prompt],
            time=None if time is None else time[blocks.prompt],
            time_unit=unit,
            size=blocks.size,
            size_unit="tok",
            depth=blocks.depth,
            uncacheable=blocks.uncacheable,
            label=None if label is None else label[blocks.prompt],
            skipped={"prompts of no tokens": int((prompts.tokens == 0).sum())},
        )

    def _prompts(self, source: "cb.Source", piece: Piece, turn: int) -> Prompts:
        entries, length = piece.entries, "in" if self._in_sessions else "input_length"
        listed, counts = listed_blocks(source, entries)
        tokens = np.array([token_count(source, entry, length) for entry in entries])
        sizes = np.array([self._stated_size(source, piece, entry) for entry in entries])
        if (silent := sizes == 0).any():
            sizes[silent] = self.block_size or self._tell(source, tokens[silent], counts[silent])
        for i in np.flatnonzero(~fitting(tokens, counts, sizes))[:1]:
            needed = sorted({int(tokens[i] // sizes[i]), int(-(-tokens[i] // sizes[i]))})
            raise entries[i].refuse(
                source,
                f"`{length}` is {tokens[i]:,} tokens, which make {' or '.join(map(str, needed))} "
                f"block(s) of {sizes[i]:,}, but `hash_ids` lists {counts[i]}; mend that prompt, "
                "or give the right block_size",
            )
        for i in np.flatnonzero((self.regroup or 0) % sizes)[:1]:
            raise entries[i].refuse(
                source,
                f"blocks have {sizes[i]:,} tokens, and regroup is {self.regroup}; "
                f"give a multiple of {sizes[i]}",
            )
        session = turn if self._in_sessions else None
        scopes = [
            hashed((session, entry.fields.get("model"), size))
            for entry, size in zip(entries, sizes.tolist(), strict=True)
        ]
        return Prompts(listed, counts, tokens, sizes, np.array(scopes, np.int64).view(np.uint64))

    def _stated_size(self, source: "cb.Source", piece: Piece, entry: Entry) -> int:
        """The block size that the prompt or its session gives, or 0."""
        if entry.fields.get("block_size") is None:
            if piece.block_size is None:
                return 0
            entry = entry._replace(fields={"block_size": piece.block_size})
        size = token_count(source, entry, "block_size", least=1)
        if self.block_size not in (None, size):
            raise entry.refuse(
                source,
                f"`block_size` is {size}, but the key says {self.block_size}; remove the key",
            )
        return size

    def _tell(self, source: "cb.Source", tokens: Ints, counts: Ints) -> int:
        self._told = self._told or told_block_size(tokens, counts)
        if self._told is None:
            raise cb.InputError(
                f"{source.name}: the prompts' lengths do not tell how many tokens a block has; "
                "set block_size"
            )
        source.chose(f"block_size = {self._told}")
        return self._told

    def _times(self, source: "cb.Source", entries: list[Entry], turn: int) -> tuple[Any, Any]:
        delay = turn * (self.stagger or 0)
        if self._in_sessions:
            if turn and self.stagger is None:
                source.chose("stagger_seconds = 0")
            return session_times(source, entries, delay), "s"
        self._clock = self._clock or LineClock(source, entries)
        return self._clock.read(source, entries, delay), self._clock.unit

    def _label_numbers(self, source: "cb.Source", entries: list[Entry]) -> Ints | None:
        if not self._labels:
            key = "stop" if self._in_sessions else "label"
            if self.label is None:
                present = self._in_sessions or any(key in entry.fields for entry in entries)
                self.label = key if present else ""
            elif self.label and not any(self.label in entry.fields for entry in entries):
                fix = f"columns.label one of {', '.join(map(ascii, list(entries[0].fields)[:20]))}"
                raise wrong(source, entries[0], self.label, fix)
        if not self.label:
            return None
        values = (entry.fields.get(self.label) for entry in entries)
        texts = ("" if value is None else str(value) for value in values)
        return np.array([self._labels.setdefault(text, len(self._labels)) for text in texts])
