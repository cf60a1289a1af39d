"""The output of Redis's or Valkey's MONITOR."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

import cachebench as cb

from .rows.operations import DELETE, HINT, READ, WRITE

LINE = re.compile(r'\+?(\d{1,12}\.\d+) \[(\d+) (.*?)\] "(.*)" *$')
ARGUMENT = re.compile(r'"([^"\\]*(?:\\.[^"\\]*)*)"')
ESCAPE = re.compile(r"\\(?:x[0-9a-f]{2}|.)")
# A SET later than this after its GET is no longer taken to fill it.
FILL_SECONDS = 10
# For each way to state a time to live: its units in a second, and whether it is a date.
OPTIONS = {"EX": (1, False), "PX": (1000, False), "EXAT": (1, True), "PXAT": (1000, True)}
EXPIRES = {"EXPIRE": "EX", "PEXPIRE": "PX", "EXPIREAT": "EXAT", "PEXPIREAT": "PXAT"}
SETS = {"SET", "SETNX", "SETEX", "PSETEX", "GETSET", "MSET", "MSETNX"}
# These touch no key, so they neither part a SET from its GET nor deserve a warning.
NEUTRAL = {"MULTI", "EXEC", "PING", "INFO", "SELECT", "CLIENT", "HELLO", "AUTH", "COMMAND"}


@cb.register("redis-monitor")
class RedisMonitor(cb.TraceReader):
    """What Redis's or Valkey's MONITOR prints. A GET that no SET fills is taken as a hit."""

    @classmethod
    def confidence(cls, source: "cb.Source") -> int:
        lines = [line for line in source.first_lines if line.strip()] if source.is_text else []
        found = sum(bool(LINE.match(line)) for line in lines)
        return 90 if found and 2 * found >= len(lines) else 0

    def read(self, source: "cb.Source") -> Iterator[cb.Batch]:
        commands, unread, first_unread = _Commands(source), 0, 0
        try:
            for block, first, _ in source.blocks():
                for line, text in enumerate(block.decode().split("\n"), first):
                    if not commands.take(text, line) and text.strip() not in ("", "OK", "+OK"):
                        unread, first_unread = unread + 1, first_unread or line
                        commands.skipped["lines that are no command"] += 1
                yield commands.settled()
            yield commands.settled(everything=True)
        finally:  # Also when `first` ends the reading.
            commands.warn()
            if unread:
                source.warn(
                    f"skipped {unread:,} line(s) that are no command, from line {first_unread}"
                )


@dataclass(slots=True)
class _Row:
    line: int
    time: float
    key: str
    operation: int
    size: int = 0
    ttl: float = math.nan
    hit: int = -1


@dataclass(slots=True)
class _Client:
    """What a client's next command may refer to: the keys that it just read, or just set."""

    time: float = 0.0
    read: dict[str, _Row] = field(default_factory=dict)
    written: dict[str, _Row] = field(default_factory=dict)


class _Commands:
    """Turns commands into rows, and holds those back that a later command may still change."""

    def __init__(self, source: "cb.Source") -> None:
        self.source, self.now = source, 0.0
        self.rows: list[_Row] = []
        self.clients: dict[str, _Client] = {}
        self.skipped: Counter[str] = Counter()
        self.others: Counter[str] = Counter()
        self.has_getex = False

    def take(self, text: str, line: int) -> bool:
        """False if the line is no command, or lacks an argument."""
        if not (match := LINE.match(text)):
            return False
        time, database, address, rest = match.groups()
        name, *words = ARGUMENT.findall(f'"{rest}"') or [""] if "\\" in rest else rest.split('" "')
        name, self.now = name.upper(), float(time)
        if name in NEUTRAL:
            self.skipped[f"{name} commands"] += 1
            return True
        client = self.clients.get(address)
        if client is None or self.now - client.time > FILL_SECONDS:
            client = self.clients[address] = _Client()
        client.time = self.now
        try:
            self._apply(name, words, client, line, "" if database == "0" else f"[{database}] ")
        except (ValueError, IndexError):
            return False
        return True

    def _apply(self, name: str, words: list[str], client: _Client, line: int, prefix: str) -> None:
        def add(key: str, operation: int) -> _Row:
            self.rows.append(row := _Row(line, self.now, prefix + key or '""', operation))
            return row

        if name in ("GET", "MGET", "GETEX"):
            client.read, client.written = {}, {}
            self.has_getex |= name == "GETEX"
            for key in [words[0]] if name == "GETEX" else words:
                row = client.read[prefix + key] = add(key, READ)
                row.hit = 1
        elif name in SETS:
            pairs, ttl = self._set(name, words)
            client.written = {}
            for key, value in pairs:
                row = client.written[prefix + key] = add(key, WRITE)
                row.size, row.ttl = len(ESCAPE.sub(".", value) if "\\" in value else value), ttl
                read = client.read.pop(prefix + key, None)
                if read and self.now - read.time <= FILL_SECONDS:
                    read.hit, row.operation = 0, cb.Batch.FILL
            if all(row.operation == WRITE for row in client.written.values()):
                client.read = {}
        elif name in EXPIRES and prefix + words[0] in client.written:
            client.written[prefix + words[0]].ttl = self._seconds(EXPIRES[name], words[1])
        else:
            client.read, client.written = {}, {}
            if name in ("DEL", "UNLINK"):
                for key in words:
                    add(key, DELETE)
            else:
                name = name[:20] if name.isalpha() else "other"
                self.skipped[f"{name} commands"] += 1
                self.others[name] += 1

    def _set(self, name: str, words: list[str]) -> tuple[list[tuple[str, str]], float]:
        """The keys with their values, and the time to live: 0 for none, NaN to keep the old."""
        if name.startswith("MSET"):
            return list(zip(words[::2], words[1::2], strict=True)), 0
        if name.endswith("SETEX"):
            unit = "PX" if name == "PSETEX" else "EX"
            return [(words[0], words[2])], self._seconds(unit, words[1])
        ttl = 0.0
        for i in range(2, len(words)):
            if (option := words[i].upper()) in OPTIONS:
                ttl = self._seconds(option, words[i + 1])
            elif option == "KEEPTTL":
                ttl = math.nan
        return [(words[0], words[1])], ttl

    def _seconds(self, option: str, number: str) -> float:
        per_second, is_date = OPTIONS[option]
        # A time that is already up gets the shortest life, since 0 would mean no limit.
        return max(int(number[:20]) / per_second - (self.now if is_date else 0), 1e-6)

    def settled(self, everything: bool = False) -> cb.Batch:
        """The rows that no later command can change."""
        import pyarrow as pa

        oldest = math.inf if everything else self.now - FILL_SECONDS
        end = next((i for i, row in enumerate(self.rows) if row.time >= oldest), len(self.rows))
        rows, self.rows = self.rows[:end], self.rows[end:]
        self.clients = {name: c for name, c in self.clients.items() if c.time >= oldest}
        skipped, self.skipped = self.skipped, Counter()
        if not self.source.writes:
            rows = self._without_writes(rows, skipped)
        return cb.Batch(
            id=pa.array([row.key for row in rows], pa.string()),
            lines=np.array([row.line for row in rows], dtype=np.int64),
            time=np.array([row.time for row in rows], dtype=np.float64),
            size=np.array([row.size for row in rows], dtype=np.int64),
            operation=np.array([row.operation for row in rows], dtype=np.uint8),
            ttl=np.array([row.ttl for row in rows]) if self.source.writes else None,
            hit=np.array([row.hit for row in rows], dtype=np.int8),
            time_unit="s",
            skipped=dict(skipped),
        )

    def _without_writes(self, rows: list[_Row], skipped: Counter[str]) -> list[_Row]:
        for row in rows:
            if row.operation != READ:
                skipped["deletes" if row.operation == DELETE else "sets"] += 1
            if row.operation in (WRITE, cb.Batch.FILL):
                row.operation = cb.Batch.SIZE_ONLY
        if skipped["deletes"] or skipped["sets"]:
            self.source.warn(f"its sets only give sizes, and its deletes are left out; {HINT}")
        return [row for row in rows if row.operation != DELETE]

    def warn(self) -> None:
        if self.has_getex:
            self.source.warn(
                "GETEX counts as a GET, and does not renew its key's time to live; for keys that "
                "expire after their last use, give that time with --max-idle"
                + (", though a SET's own time to live still holds" if self.source.writes else "")
            )
        if self.others:
            names = ", ".join(name for name, _ in self.others.most_common(5))
            self.source.warn(
                f"skipped {self.others.total():,} command(s) such as {names}; only GET, MGET, "
                "GETEX, the forms of SET, DEL and UNLINK count"
            )
