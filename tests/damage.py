"""Seeded damage to a file, which must give a result or a clear error."""

import os
import random
from pathlib import Path

import cachebench as cb

COPIES = int(os.environ.get("DAMAGED_COPIES", "40"))
JUNK = [b"", b"nan", b"1e400", b"9" * 25, *(bytes([byte]) for byte in b',"\n-\0\xff ;.:#9')]


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        at, reach = chance.randrange(len(data) + 1), chance.choice([0, 1, 1, 4, 10**6])
        data[at : at + reach] = chance.choice([*JUNK, chance.randbytes(2)])
    return bytes(data)


def outcomes(data, attempt, path, named=True):
    """How many damaged copies were refused. Anything but a clear error fails the test."""
    chance, refused = random.Random(0), 0
    for _ in range(COPIES):
        Path(path).write_bytes(damaged(data, chance))
        try:
            attempt(chance)
        except cb.InputError as error:
            assert path in str(error) or not named
            refused += 1
    return refused
