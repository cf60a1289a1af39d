"""The one way in which a web request is read, from a log's line or from a table's row."""

import re
from typing import Any

import numpy as np

import cachebench as cb

from ...selection import Selection, text
from .operations import DELETE, READ, SKIP, Chosen, Operations

# nginx keeps its copy after a PUT, a POST or a DELETE.
METHODS = {"get": READ, "purge": DELETE}
ANSWERED = (200, 206, 304)
# A purge of a file that the real cache did not hold is answered with 404 or 412.
NOT_HELD = (404, 412)


def web_operations(source: "cb.Source", by_method: Selection) -> Operations:
    """GETs are the requests, unless `where` names the methods."""
    usual: Any = "all" if by_method.wanted else "reads"
    return Operations(source, usual, by_method, words=METHODS, otherwise=SKIP)


def status_codes(column: Any) -> Any:
    """As numbers, with 0 where there is none. Squid writes one as TCP_MISS/200."""
    coded = text(column).fill_null("").dictionary_encode()
    found = (re.search(r"(?<![0-9])[0-9]{3}(?![0-9])", s) for s in coded.dictionary.to_pylist())
    return np.array([int(m[0]) if m else 0 for m in found], np.int16)[coded.indices.to_numpy()]


def answered(chosen: Chosen, status: Any) -> Chosen:
    """Without the errors and redirects. `status` has a code for each row of the whole batch."""
    status = chosen.of(status)
    done = (status // 100 == 2) | ((chosen.meant == DELETE) & np.isin(status, NOT_HELD))
    is_read = np.isin(chosen.meant, (READ, SKIP))
    kept = np.where(is_read, np.isin(status, ANSWERED), done)
    return chosen.narrowed(kept, "answers other than 200, 206 and 304")


def sized_by_status(chosen: Chosen, status: Any, size: Any) -> dict[str, Any]:
    """The `size` and `partial` of a batch. The bytes of a 304 or of a purge are not the file's."""
    status = chosen.of(status)
    if size is None:
        return {}
    unknown = (status == 304) | (chosen.meant == DELETE)
    return {"size": np.where(unknown, 0, size), "partial": (status == 206) | (status == 304)}


def with_query(url: Any, query: Any) -> Any:
    """A URL that has its own query keeps it."""
    import pyarrow.compute as pc

    url = text(url).fill_null("")
    if query is None:
        return url
    query = pc.utf8_ltrim(text(query).fill_null(""), "?")
    none = pc.or_(pc.equal(query, ""), pc.equal(query, "-"))
    whole = pc.binary_join_element_wise(url, query, "?")
    return pc.if_else(pc.or_(none, pc.match_substring(url, "?")), url, whole)


def host_names(host: Any) -> Any:
    """In lower case, and without the port."""
    import pyarrow.compute as pc

    coded = text(host).fill_null("").dictionary_encode()
    names = pc.replace_substring_regex(pc.utf8_lower(coded.dictionary), r"^-$|:\d+$", "")
    return names.take(coded.indices)


def web_ids(source: "cb.Source", url: Any, host: Any = None, query: Any = None) -> Any:
    """The host, then the path and the query. A URL that has its own host keeps it."""
    import pyarrow.compute as pc

    url = with_query(url, query)
    rooted = np.asarray(pc.starts_with(url, "/"))
    absolute = ~rooted
    if absolute.any():
        absolute &= np.asarray(pc.match_substring_regex(url, "^[a-zA-Z]+://"))
        if host is None and 0.01 < absolute.sum() / max(1, (absolute | rooted).sum()) < 0.99:
            source.warn("some URLs name their host and others do not, so one file may have two ids")
    if host is None:
        return url
    host = host_names(host)
    if not rooted.all():
        bare = absolute | np.asarray(pc.equal(url, ""))
        host = pc.if_else(rooted, host, pc.binary_join_element_wise(host, "", "/"))
        host = pc.if_else(bare, "", host)
    return pc.binary_join_element_wise(host, url, "")


def warn_of_headers(source: "cb.Source") -> None:
    """For a log whose sizes count the headers too."""
    if source.writes:
        source.warn(
            "its sizes include the headers, which vary from answer to answer, and each change of "
            "size counts as new content; set versions = false unless that is right"
        )
