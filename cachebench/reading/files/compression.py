"""A file's bytes, expanded if they are compressed."""

import bz2
import lzma
import re
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO

import zstandard

from ...errors import InputError
from ...machine.ceilings import FREE_EXPANSION_BYTES, MAX_EXPANSION

CHUNK = 2**22
_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY|\x17rE|.{0,2}$)",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}


def compression_of(start: bytes) -> str:
    return next((name for name, magic in _MAGIC.items() if re.match(magic, start, re.S)), "")


def expanded(file: BinaryIO, compression: str, name: str) -> Iterator[bytes]:
    pieces: list[bytes] = []
    held = total = 0
    try:
        for piece in _pieces(file, compression):
            pieces.append(piece)
            held, total = held + len(piece), total + len(piece)
            if total > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * file.tell()):
                raise InputError(
                    f"{name} expands to more than {MAX_EXPANSION} times its size, which is past "
                    "the limit; read only its start with `first`, or decompress it yourself"
                )
            if held >= CHUNK:
                yield b"".join(pieces)
                pieces, held = [], 0
    except EOFError:
        if held >= 2**16:  # What came is sound, and `first` may ask for no more.
            yield b"".join(pieces)
        raise InputError(f"{name}: the {compression} data is cut short; fetch it again") from None
    except (OSError, zlib.error, lzma.LZMAError, zstandard.ZstdError) as error:
        raise InputError(
            f"{name}: the {compression} data is damaged ({error}); fetch it again"
        ) from None
    yield b"".join(pieces)


def read_ahead(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Expands the next chunk in another thread, once more than the file's start is asked for."""
    yield next(chunks, b"")
    # Not in a `with`, since the garbage collector may end this generator in the pool's own thread.
    pool = ThreadPoolExecutor(1)
    coming = pool.submit(next, chunks, None)
    while (chunk := coming.result()) is not None:
        coming = pool.submit(next, chunks, None)
        yield chunk
    pool.shutdown()


def _pieces(file: BinaryIO, compression: str) -> Iterator[bytes]:
    # The libraries' file objects let a cut zstd frame, or a damaged second stream, pass unseen.
    stream = _stream(compression)
    capped = compression in ("bzip2", "xz")
    # zstd cannot cap its output, so it is fed little at a time.
    while data := file.read(2**11 if compression == "zstd" else 2**15):
        while data := (data.lstrip(b"\0") if stream.eof else data):
            stream = _stream(compression) if stream.eof else stream
            yield stream.decompress(data, CHUNK) if capped else stream.decompress(data)
            while capped and not stream.eof and not stream.needs_input:
                yield stream.decompress(b"", CHUNK)
            data = stream.unused_data if stream.eof else b""
    if not stream.eof:
        raise EOFError


def _stream(compression: str) -> Any:
    if compression == "gzip":
        return zlib.decompressobj(31)
    if compression == "zstd":
        return zstandard.ZstdDecompressor(max_window_size=2**31).decompressobj()
    return bz2.BZ2Decompressor() if compression == "bzip2" else lzma.LZMADecompressor()
