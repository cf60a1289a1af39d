"""The words in which caches say whether a request hit.

A hit is an answer whose content came from the cache, even if the origin was asked whether it
had changed.
"""

import re
from typing import Any

import numpy as np

import cachebench as cb

from ...selection import as_toml, text
from .operations import READ, Chosen, Meanings

HITS = (
    "HIT", "STALE", "UPDATING", "REVALIDATED", "RefreshHit", "OriginShieldHit", "CONFIG_HIT",
    "TCP_HIT", "TCP_MEM_HIT", "TCP_IMS_HIT", "TCP_INM_HIT", "TCP_REFRESH_HIT", "TCP_STALE_HIT",
    "TCP_REMOTE_HIT", "TCP_NEGATIVE_HIT", "TCP_OFFLINE_HIT", "TCP_REF_FAIL_HIT", "TCP_CF_HIT",
    "TCP_REFRESH_UNMODIFIED", "TCP_REFRESH_FAIL_OLD", "TCP_REFRESH_IGNORED",
)  # fmt: skip
MISSES = (
    "MISS", "EXPIRED", "BYPASS", "PASS", "PIPE", "DYNAMIC", "HITMISS", "HITPASS", "CONFIG_NOCACHE",
    "TCP_MISS", "TCP_REFRESH_MISS", "TCP_CLIENT_REFRESH_MISS", "TCP_IMS_MISS", "TCP_SWAPFAIL_MISS",
    "TCP_EXPIRED_MISS", "TCP_REFRESH_MODIFIED",
)  # fmt: skip
_ANYWHERE = {word.lower(): int(word in HITS) for word in HITS + MISSES}
# These say something only in a field that is known to hold the cache status.
_IN_A_FIELD = dict.fromkeys(("1", "1.0", "true", "yes", "y", "t", "h"), 1) | dict.fromkeys(
    ("0", "0.0", "false", "no", "n", "f", "m", "", "-", "none", "unknown", "error", "synth"), 0
)


def hit_by_word(word: str) -> int:
    """1 for a hit, 0 for a miss, and -1 for a word that is not known.

    Of a list such as "MISS, HIT" the last counts, which is the cache nearest to the client.
    """
    word = word.lower().rpartition(",")[2].strip()
    if word in _IN_A_FIELD:
        return _IN_A_FIELD[word]
    if re.match("hit.?(for.?)?(miss|pass)", word):  # Varnish's note that a file is not cacheable.
        return 0
    # CloudFront adds " from cloudfront", Fastly "-CLUSTER", and Squid "_ABORTED".
    first = re.sub("(_aborted|_timedout)+$", "", re.split(r"\W", word)[0])
    return _ANYWHERE.get(first, 0 if first in ("none", "error") else -1)


def hits(source: "cb.Source", column: Any, meanings: Meanings | None) -> Any:
    """A column of cache statuses as `Batch.hit`, or None if no row has one."""
    coded = text(column).fill_null("").dictionary_encode()
    stated = {k.strip().lower(): v for k, v in (meanings or {}).items() if v in ("hit", "miss")}
    words = coded.dictionary.to_pylist()
    if set(words) <= {"", "-"}:
        return None
    found = [
        int(stated[word.lower()] == "hit") if word.lower() in stated else hit_by_word(word)
        for word in words
    ]
    if -1 in found:
        word = words[found.index(-1)][:40]
        source.warn(
            f"the cache status {word!r} is not known; say what it means, as with "
            f'meanings = {as_toml((meanings or {}) | {word: "hit"})}, or "miss"'
        )
    return np.array(found, dtype=np.int8)[coded.indices.to_numpy()]


class MissesBySize:
    """In a key-value trace, a get that missed has no size.

    A trace may as well give every get a size, and then says nothing of hits. So no read is taken
    as a hit until one has been seen to miss.
    """

    def __init__(self) -> None:
        self.seen = False

    def hits(self, chosen: Chosen, size: Any) -> Any:
        """As `Batch.hit`, or None."""
        reads = chosen.meant == READ
        self.seen |= bool((size[reads] == 0).any())
        return np.where(reads, size > 0, -1).astype(np.int8) if self.seen else None
