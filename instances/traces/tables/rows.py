"""Turns the columns of a table, once their roles are known, into batches."""

from typing import Any

import numpy as np

from ...selection import Selection, text
from ..rows import headers, web
from ..rows.cache_status import MissesBySize, hits
from ..rows.expanding import joined
from ..rows.headers import is_named, stated_unit
from ..rows.operations import AMEND, DELETE, READ, WRITE, Chosen, Meanings, Operations, every_row
from ..rows.sizes import sizes
from ..web.common_log import method_and_url
from .outline import Outline, Roles
from .roles import holds_requests, holds_urls
from .unused import BLOCKS, OFFSETS

PER_SECOND = {"ms": 1e3, "us": 1e6, "ns": 1e9}
FLAGS: dict[str, Meanings] = {
    "(is)?write": {"0": "read", "false": "read", "1": "write", "true": "write"},
    "isread": {"1": "read", "true": "read", "0": "write", "false": "write"},
}


class Rows:
    """It takes the conditions on the method or the operation out of `selection`."""

    def __init__(
        self,
        outline: Outline,
        roles: Roles,
        selection: Selection,
        meanings: Meanings | None,
        keep_all: bool,
        blocks: bool,
    ) -> None:
        self.outline, self.roles, self.meanings = outline, roles, meanings
        self.source = source = outline.source
        self.request_lines = holds_requests(outline, roles) and not keep_all
        self.is_web = self.request_lines or "method" in roles or "status" in roles
        self.has_urls = self.is_web and holds_urls(outline, roles)
        self.any_status = roles.get("status", [-1])[0] in selection.positions
        # In a block trace a write has a length of its own, and a read never lacks one.
        blocks |= any(is_named(outline.name(i), f"{BLOCKS}|{OFFSETS}") for i in roles["id"])
        self.is_key_value = "operation" in roles and not blocks and not self.is_web
        self.by_size = MissesBySize() if self.is_key_value and _has_sets(outline, roles) else None
        self.operations: Operations | None = None
        if "method" in roles or self.request_lines:
            by_method = selection.take_out(roles.get("method", [-1])[0])
            self.operations = web.web_operations(source, by_method)
        elif "operation" in roles:
            name = outline.name(roles["operation"][0])
            flags = next((m for pattern, m in FLAGS.items() if is_named(name, pattern)), {})
            self.operations = Operations(
                source,
                "all",
                selection.take_out(roles["operation"][0]),
                meanings=flags | (meanings or {}),
                sizes=self.is_key_value and "size" in roles,
            )
        if any(is_named(outline.name(i), headers.WITH_HEADERS) for i in roles.get("size", ())):
            web.warn_of_headers(source)

    def read(self, columns: dict[int, Any], lines: Any) -> tuple[Chosen, dict[str, Any]]:
        """The rows that count, and the fields of their batch."""
        import pyarrow.compute as pc

        by_role = {role: columns[positions[0]] for role, positions in self.roles.items()}
        if self.request_lines:
            method, by_role["id"] = method_and_url(text(by_role["id"]).fill_null(""))
            by_role.setdefault("method", method)
        chosen = self._choose(by_role, lines)
        own = {role: chosen.of(column) for role, column in by_role.items() if role != "status"}
        for role in ("id", "time"):
            if len(parts := self.roles.get(role, ())) > 1:
                parts = [chosen.of(columns[i]) for i in parts]
                own[role] = (
                    joined(parts)
                    if role == "id"
                    else pc.binary_join_element_wise(*map(text, parts), " ")
                )
        fields = {role: own.get(role) for role in ("id", "time", "label")}
        if self.has_urls or "host" in own or "query" in own:
            fields["id"] = web.web_ids(self.source, own["id"], own.get("host"), own.get("query"))
        if "time" in own:
            fields["time_unit"] = stated_unit(self.outline.name(self.roles["time"][0]))
        if "size" in own:
            fields |= self._sizes(chosen, own["size"], by_role.get("status"))
        if "hit" in own:
            if (hit := hits(self.source, own["hit"], self.meanings)) is not None:
                hit[np.isin(chosen.meant, (WRITE, AMEND, DELETE))] = -1
            fields["hit"] = hit
        elif self.by_size and "size" in own:
            fields["hit"] = self.by_size.hits(chosen, fields["size"])
        if "ttl" in own:
            unit = stated_unit(self.outline.name(self.roles["ttl"][0]))
            fields["ttl"] = chosen.times_to_live(
                self.source, own["ttl"], PER_SECOND.get(unit or "", 1)
            )
        return chosen, fields

    def _choose(self, by_role: dict[str, Any], lines: Any) -> Chosen:
        """It replaces the column of statuses by their codes."""
        chosen = every_row(lines)
        if self.operations:
            chosen = self.operations.choose(by_role.get("method", by_role.get("operation")), lines)
            if "method" in by_role:
                chosen.warn_of_writes(self.source)
        if "status" not in by_role:
            return chosen
        by_role["status"] = web.status_codes(by_role["status"])
        return chosen if self.any_status else web.answered(chosen, by_role["status"])

    def _sizes(self, chosen: Chosen, column: Any, status: Any) -> dict[str, Any]:
        optional = self.is_web or self.is_key_value or chosen.meant != READ
        size = sizes(self.source, column, chosen.lines, optional)
        if self.source.writes:
            size = np.where(chosen.meant == AMEND, 0, size)
        return {"size": size} if status is None else web.sized_by_status(chosen, status, size)


def _has_sets(outline: Outline, roles: Roles) -> bool:
    """Is it a cache's trace? In that of a disk or an object store, a size of 0 is no miss."""
    words = [word.lower() for word in outline.values(roles["operation"][0])]
    keyed = any(is_named(outline.name(i), ".*key") for i in roles["id"])
    return any("set" in word for word in words) or (keyed and "put" not in "".join(words))
