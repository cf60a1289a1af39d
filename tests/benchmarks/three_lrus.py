"""One small LRU, compiled as our objects, as numba's jitclass, or as numba's structref.

`python three_lrus.py WAY` prints the CPU seconds of the first call, whether that call found its
machine code on disk, the million requests a CPU second, and the misses.
"""

import json
import sys
import time

import numba
import numpy as np
from numba.experimental import jitclass, structref
from numba.extending import overload_method

import cachebench as cb
from cachebench.compiling.objects import Mirror

FILES, ROOM, REQUESTS = 100_000, 1_000, 5_000_000


class Queue:
    """A ring of files, with the index FILES as its head."""

    def __init__(self, older, newer):
        self.older, self.newer = older, newer

    def push(self, file):
        newest = self.older[FILES]
        self.older[file], self.newer[file] = newest, FILES
        self.newer[newest] = self.older[FILES] = file

    def remove(self, file):
        older, newer = self.older[file], self.newer[file]
        self.newer[older], self.older[newer] = newer, older


class Lru:
    def __init__(self, queue, held, misses):
        self.queue, self.held, self.misses = queue, held, misses

    def on_request(self, file):
        if self.held[file]:
            self.queue.remove(file)
        else:
            self.misses += 1
            self.held[file] = True
            if self.misses > ROOM:
                victim = self.queue.newer[FILES]
                self.queue.remove(victim)
                self.held[victim] = False
        self.queue.push(file)


def play(policy, requests):
    for file in requests:
        policy.on_request(file)
    return policy.misses


def ours():
    Queue.compiled = Lru.compiled = True
    loop = cb.kernel()(play)
    return Queue, lambda *fields: Mirror(Lru(*fields)), loop.dispatcher


def by_jitclass():
    queue = jitclass(Queue, {"older": numba.int32[::1], "newer": numba.int32[::1]})
    fields = {"queue": queue.class_type.instance_type, "held": numba.boolean[::1]}
    return queue, jitclass(Lru, fields | {"misses": numba.int64}), numba.njit(cache=True)(play)


class QueueType(numba.types.StructRef):
    pass


class LruType(numba.types.StructRef):
    pass


class QueueProxy(structref.StructRefProxy):
    pass


class LruProxy(structref.StructRefProxy):
    pass


def by_structref():
    def teach(kind, method):
        options = {"jit_options": {"forceinline": True}, "strict": False}
        overload_method(kind, method.__name__, **options)(lambda self, file: method)

    for kind, proxy, fields, methods in (
        (QueueType, QueueProxy, ["older", "newer"], [Queue.push, Queue.remove]),
        (LruType, LruProxy, ["queue", "held", "misses"], [Lru.on_request]),
    ):
        structref.define_proxy(proxy, structref.register(kind), fields)
        for method in methods:
            teach(kind, method)
    # A proxy's own constructor is compiled in every process, so it gets a cached one.
    return (
        numba.njit(cache=True)(lambda older, newer: QueueProxy(older, newer)),
        numba.njit(cache=True)(lambda queue, held, misses: LruProxy(queue, held, misses)),
        numba.njit(cache=True)(play),
    )


def main(way):
    def timed(requests):
        start, links = time.process_time(), np.full((2, FILES + 1), FILES, np.int32)
        misses = loop(lru(queue(*links), np.zeros(FILES, np.bool_), 0), requests)
        return time.process_time() - start, misses

    requests = (FILES ** np.random.default_rng(0).random(REQUESTS)).astype(np.int32) - 1
    numba.njit(lambda: 0)()  # Numba's own start is the same for all.
    queue, lru, loop = {"ours": ours, "jitclass": by_jitclass, "structref": by_structref}[way]()
    first, _ = timed(requests[:1])
    seconds, misses = min(timed(requests) for _ in range(5))
    print(json.dumps([first, bool(loop.stats.cache_hits), REQUESTS / seconds / 1e6, misses]))


if __name__ == "__main__":
    main(sys.argv[1])
