"""The layouts of web servers' logs. Each turns lines into fields, and leaves out what it cannot."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import cachebench as cb

from ...arrays import Ints
from .common_log import common_fields

COMMON = r'\] *"(?:[^"\\]|\\.)*" +(\d{3}|-) +(\d+|-)\s'
SQUID = r"\s*\d+\.\d+ +-?\d+ +\S+ +\w+/\d{3} +\d+ +\S+ +\S+"
VIRTUAL_HOST = r"\S+ \S+ \S+ \S+ \["
W3C_HOSTS = ("x-host-header", "cs-host", "cs(host)")


class Entries(NamedTuple):
    """Arrow text, with an entry for each of the lines at `rows`. Two of them may be None."""

    rows: Ints
    method: Any
    status: Any
    time: Any
    url: Any
    host: Any
    size: Any


def layout_of(head: Sequence[str]) -> "Common | Squid | W3c | None":
    if any(re.match(r"(?i)#fields:.*\bcs-uri", line) for line in head):
        return W3c()
    lines = [line + "\n" for line in head if line.strip() and not line.startswith("#")]
    common = [line for line in lines if re.search(COMMON, line[:9999])]
    if common and 2 * len(common) >= len(lines):
        return Common(all(re.match(VIRTUAL_HOST, line) and _is_named(line) for line in common))
    squid = sum(bool(re.match(SQUID, line)) for line in lines)
    return Squid() if squid and 2 * squid >= len(lines) else None


def _is_named(line: str) -> bool:
    """Does it start with a server's name, and not with a proxy's or a client's address?"""
    return bool(re.match(r"[\w.-]*[a-zA-Z][\w.-]*(:\d+)? |[\d.]+:\d+ |_(:\d+)? ", line))


class Common:
    """Apache's and nginx's common and combined logs, with or without the virtual host in front."""

    def __init__(self, virtual_host: bool) -> None:
        self.virtual_host = virtual_host

    def entries(self, lines: Any, source: "cb.Source") -> Iterator[Entries]:
        import pyarrow.compute as pc

        rows, (time, method, url, status, size) = common_fields(lines)
        host = None
        if self.virtual_host:
            host = pc.extract_regex(lines.take(rows), r"^(?P<host>[^ :]*)").flatten()[0]
        yield Entries(rows, method, status, time, url, host, size)


class Squid:
    """Time, duration, client, result/status, bytes, method, URL, and more."""

    def entries(self, lines: Any, source: "cb.Source") -> Iterator[Entries]:
        import pyarrow.compute as pc

        rows = np.flatnonzero(pc.match_substring_regex(lines, f"^{SQUID}"))
        fields = pc.ascii_split_whitespace(
            pc.ascii_ltrim_whitespace(lines.take(rows)), max_splits=7
        )
        time, result, size, method, url = (pc.list_element(fields, i) for i in (0, 3, 4, 5, 6))
        yield Entries(rows, method, pc.utf8_slice_codeunits(result, -3), time, url, None, size)


class W3c:
    """CloudFront's and IIS's. Each #Fields line names the columns of the lines below it."""

    def __init__(self) -> None:
        self.names: list[str] = []

    def entries(self, lines: Any, source: "cb.Source") -> Iterator[Entries]:
        import pyarrow.compute as pc

        comments = np.flatnonzero(pc.starts_with(lines, "#")).tolist()
        for above, end in zip([-1, *comments], [*comments, len(lines)], strict=True):
            if above >= 0 and (said := lines[above].as_py().lower()).startswith("#fields:"):
                self.names = said.removeprefix("#fields:").split()
            if self.names and end > above + 1:
                found = self._below(pc.utf8_trim(lines[above + 1 : end], " \n"), source)
                yield found._replace(rows=found.rows + above + 1)

    def _below(self, lines: Any, source: "cb.Source") -> Entries:
        import pyarrow.compute as pc

        tabbed = pc.any(pc.match_substring(lines[:9], "\t")).as_py()
        fields = pc.split_pattern(pc.utf8_rtrim(lines, "\t"), "\t" if tabbed else " ")
        rows = np.flatnonzero(pc.equal(pc.list_value_length(fields), len(self.names)))
        fields = fields.take(rows)

        def field(*names: str, needed: bool = False) -> Any:
            found = [self.names.index(name) for name in names if name in self.names]
            if needed and not found:
                raise cb.InputError(
                    f"{source.name}: its #Fields line has no {names[0]}; log that too"
                )
            return pc.list_element(fields, found[0]) if found else None

        url, query = field("cs-uri-stem", "cs-uri", needed=True), field("cs-uri-query")
        if query is not None:
            url = pc.if_else(
                pc.equal(query, "-"), url, pc.binary_join_element_wise(url, query, "?")
            )
        time = pc.binary_join_element_wise(
            field("date", needed=True), field("time", needed=True), " "
        )
        method, status = field("cs-method", needed=True), field("sc-status", needed=True)
        return Entries(
            rows, method, status, time, url, field(*W3C_HOSTS), field("sc-bytes", "bytes")
        )
