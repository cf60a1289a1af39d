"""The traces of the suite `real`, which a description names as "real:NAME"."""

import contextlib
import hashlib
import lzma
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cachebench as cb

SETTING = "CACHEBENCH_TRACES"
CAFFEINE = (
    "https://raw.githubusercontent.com/ben-manes/caffeine/ccef95542a9181182a60f5c6c33d2a0642c73574"
    "/simulator/src/main/resources/com/github/benmanes/caffeine/cache/simulator/parser"
)
LIBCACHESIM = (
    "https://raw.githubusercontent.com/1a1a11a/libCacheSim/aa0fc40914b2b786f4b9f4dafb099f8f332b216a"
)


class Published(NamedTuple):
    """A local copy may also be kept xz-packed, under the name `packed`."""

    address: str
    sha256: str
    packed: str | None = None

    @property
    def name(self) -> str:
        return self.address.rpartition("/")[2]


TRACES = {
    "cloudphysics": Published(
        f"{LIBCACHESIM}/data/cloudPhysicsIO.csv",
        "987ff2213050e47d24e8ba6e010d4b3127e51aafef6a76a8a6d43d13b9156fa1",
        packed="cloudphysics.csv.xz",
    ),
    "web12": Published(
        f"{CAFFEINE}/cache2k/web12.trace.xz",
        "a76c78e129a982fe17055d0a291ebf385e7a0aa7964bd091d006bcde862bcdad",
    ),
    "orm-busy": Published(
        f"{CAFFEINE}/cache2k/orm-busy.trace.xz",
        "0b1d6593387d713c98cc20a5b8c4128eaa983f94dcd70069b032dc1af9c2ceb3",
    ),
    "cpp": Published(
        f"{CAFFEINE}/lirs/cpp.trace.gz",
        "05b93e0498265ef9f57c22f9d1e6b8c57d60b7e76c16a020d56748d7ec7d41f6",
    ),
    "cs": Published(
        f"{CAFFEINE}/lirs/cs.trace.gz",
        "05b8faa3fa5f9818a72ef57fe5502058d3cbf090514133dfc2136a761a8286e6",
    ),
    "gli": Published(
        f"{CAFFEINE}/lirs/gli.trace.gz",
        "c300a0bff8149373bdbb7df3fa440e621aba920b0ec6bcc7a936f360f782511c",
    ),
}


def fetch(name: str) -> Path:
    """A copy with the right checksum: from the setting's folder, or else downloaded once."""
    if name not in TRACES:
        raise cb.InputError(f"there is no trace real:{name}; the names are {', '.join(TRACES)}")
    trace, given = TRACES[name], os.environ.get(SETTING)
    folder = Path(given).expanduser() if given else cache_folder()
    copies = _copies(trace, folder)
    for path in copies:
        if _checksum(path, path.name == trace.packed) == trace.sha256:
            return path
    if not given:
        return _download(trace, folder)
    if copies:
        raise cb.InputError(
            f"{copies[0]} is damaged or another file: it lacks the SHA-256 checksum "
            f"{trace.sha256}. Replace it with {trace.address}"
        )
    raise cb.InputError(
        f"{SETTING} names the folder {given}, which holds no {trace.name}. "
        f"Unset it to download the traces, or save these in {folder}:{_wanted(folder, trace)}"
    )


def cache_folder() -> Path:
    import pooch

    return Path(pooch.os_cache("cachebench")) / "traces"


def _copies(trace: Published, folder: Path) -> list[Path]:
    paths = [folder / name for name in (trace.name, trace.packed) if name]
    return [path for path in paths if os.path.isfile(path)]  # noqa: PTH113 (it never raises)


def _checksum(path: Path, packed: bool) -> str | None:
    try:
        with lzma.open(path) if packed else path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (lzma.LZMAError, EOFError):
        return None
    except OSError as error:
        raise cb.InputError(f"{path} cannot be read: {error.strerror}") from None


def _wanted(folder: Path, needed: Published) -> str:
    """All that are missing, so that one trip fetches the whole suite."""
    missing = [t for t in TRACES.values() if t == needed or not _copies(t, folder)]
    return "".join(f"\n  {trace.address}" for trace in missing)


def _download(trace: Published, folder: Path) -> Path:
    import pooch

    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _progress(trace.name) as bar:
            downloader = pooch.HTTPDownloader(progressbar=bar, chunk_size=2**16, timeout=30)
            # It gives the file its name only once the checksum holds.
            pooch.retrieve(
                trace.address, f"sha256:{trace.sha256}", trace.name, folder, downloader=downloader
            )
    except (OSError, ValueError) as error:
        raise cb.InputError(
            f"{trace.name} could not be downloaded: {_reason(error)}. Try again, or save these "
            f"in {folder}, or in a folder that {SETTING} names:{_wanted(folder, trace)}"
        ) from None
    return folder / trace.name


def _reason(error: Exception) -> str:
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code}"
    if isinstance(error, exceptions.ChunkedEncodingError):
        return "the transfer was cut short"
    if isinstance(error, exceptions.RequestException):
        return f"the server could not be reached ({type(error).__name__})"
    return str(error) if isinstance(error, OSError) else "what arrived has the wrong checksum"


class _Bar:
    """Rich's bar, with the methods of tqdm's that pooch calls."""

    def __init__(self, progress: Any, name: str) -> None:
        self.progress, self.task, self.total = progress, progress.add_task(name, total=None), 0

    def update(self, arrived: int) -> None:
        self.progress.update(self.task, total=self.total or None, advance=arrived)

    def reset(self) -> None:
        self.progress.reset(self.task)

    def close(self) -> None:
        self.progress.refresh()


@contextlib.contextmanager
def _progress(name: str) -> Iterator[_Bar]:
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress

    console = Console(stderr=True)
    columns = "{task.description}", BarColumn(), DownloadColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        yield _Bar(bar, name)


cb.register_location("real", fetch)
