"""Downloads, from a server on loopback that the test starts."""

import hashlib
import lzma
import os
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pooch
import pytest

import cachebench as cb
from cachebench_instances import downloads

BODY = b"1\n2\n1\n" * 30_000
CHECKSUM = hashlib.sha256(BODY).hexdigest()
CACHE = Path("cache/traces")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        bodies = {"/good.txt": BODY, "/cut.txt": BODY[:1000], "/other.txt": BODY[::-1]}
        bodies |= {"/busy.txt": BODY, "/second.txt": BODY}
        if self.path == "/busy.txt" and self.server.asked.count(self.path) < 3:
            return self.send_error(503)
        if self.path not in bodies:
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Length", str(len(BODY)))
        self.end_headers()
        return self.wfile.write(bodies[self.path])

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def asked(monkeypatch):
    """The paths that the server was asked for. No published address is left to try."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, root = [], f"http://127.0.0.1:{server.server_port}"
        traces = {
            name: [downloads.Published(f"{root}/{name}.txt", CHECKSUM, f"{name}.xz")]
            for name in ("good", "cut", "other", "absent")
        }
        traces["several"] = [
            downloads.Published(f"{root}/{name}.txt", CHECKSUM) for name in ("busy", "second")
        ]
        monkeypatch.setattr(downloads, "traces", lambda: traces)
        monkeypatch.setattr(downloads, "PAUSES", (0, 0))
        monkeypatch.setattr(pooch, "os_cache", lambda _: Path("cache").resolve())
        monkeypatch.delenv(downloads.SETTING)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server.asked
        server.shutdown()


def test_a_trace_is_downloaded_at_first_use_and_only_then(asked, write):
    write("mine.toml", 'requests = { trace = "real:good", format = "lirs", per_request = true }')
    assert [cb.load("mine.toml").files for _ in range(2)] == [2, 2]
    assert asked == ["/good.txt"] and (CACHE / "good.txt").read_bytes() == BODY


def test_a_terminal_shows_the_progress(monkeypatch, capfd):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    downloads.fetch("good")
    shown = capfd.readouterr()
    assert "180.0/180.0 kB" in shown.err and not shown.out


def test_what_a_killed_download_left_is_removed_after_a_day(write):
    old, _ = (write(CACHE / name, b"part") for name in ("tmp1234abcd", "tmp5678abcd"))
    os.utime(old, (0, 0))
    downloads.fetch("good")
    assert sorted(path.name for path in CACHE.iterdir()) == ["good.txt", "tmp5678abcd"]


def test_a_damaged_copy_in_the_cache_is_replaced(write):
    write(CACHE / "good.txt", BODY[:-1])
    assert downloads.fetch("good").read_bytes() == BODY


@pytest.mark.parametrize(
    ("name", "said", "tries"),
    [("cut", "cut short", 3), ("other", "wrong checksum", 3), ("absent", "404", 1)],
)
def test_a_bad_download_leaves_nothing(name, said, tries, asked):
    with pytest.raises(cb.InputError, match=f"{name}.txt could not be downloaded: .*{said}"):
        downloads.fetch(name)
    assert not list(CACHE.iterdir()) and len(asked) == tries


def test_a_failed_download_is_tried_again_and_only_missing_files_are_fetched(asked, write):
    write(CACHE / "second.txt", BODY)
    assert [path.name for path in downloads.fetch("several")] == ["busy.txt", "second.txt"]
    assert asked == ["/busy.txt"] * 3 and (CACHE / "busy.txt").read_bytes() == BODY


def test_a_local_folder_may_keep_the_files_packed_and_in_subfolders(asked, write, monkeypatch):
    monkeypatch.setenv(downloads.SETTING, "mine")
    first = write("elsewhere/sessions/busy.txt.xz", lzma.compress(BODY))
    write("mine/a/second.txt", b"another file of that name")
    second = write("mine/b/second.txt", BODY)
    Path("mine/link").symlink_to(Path("elsewhere").resolve())
    assert all(map(Path.samefile, downloads.fetch("several"), [first, second])) and not asked


def test_with_no_network_the_error_lists_each_missing_address_and_the_folder(write):
    write(CACHE / "other.txt", BODY)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{deaf.getsockname()[1]}/good.txt"
        downloads.traces()["good"] = [downloads.Published(address, CHECKSUM)]
        with pytest.raises(cb.InputError, match="could not be reached") as refusal:
            downloads.fetch("good")
    advice, *listed = str(refusal.value).split("\n  ")
    assert listed == [downloads.traces()[name][0].address for name in ("good", "cut", "absent")]
    assert str(CACHE.resolve()) in advice and downloads.SETTING in advice


@pytest.mark.parametrize(("name", "pack"), [("good.txt", bytes), ("good.xz", lzma.compress)])
def test_a_local_folder_replaces_the_network_and_its_checksums_hold(
    name, pack, asked, write, monkeypatch
):
    monkeypatch.setenv(downloads.SETTING, "mine")
    with pytest.raises(cb.InputError, match=r"(?s)holds no good.txt.* in mine:.*/absent.txt"):
        downloads.fetch("good")
    path = Path(write(f"mine/{name}", pack(BODY)))
    assert downloads.fetch("good") == path
    for damaged in (pack(BODY + b"3\n"), pack(BODY)[:-9], b"", b"<html>Not found</html>"):
        write(path, damaged)
        with pytest.raises(cb.InputError, match=f"{name} is damaged.*{CHECKSUM}"):
            downloads.fetch("good")
        assert path.read_bytes() == damaged
    assert not asked


def test_a_cache_folder_that_cannot_be_made_is_named(write):
    write("cache", "a file")
    with pytest.raises(cb.InputError, match=f"cache.*{downloads.SETTING}"):
        downloads.fetch("good")


def test_an_unknown_name_lists_the_known():
    with pytest.raises(cb.InputError, match="no trace real:god; the names are good, cut"):
        downloads.fetch("god")


def test_listing_the_suite_fetches_nothing(cli, asked):
    assert "web12-rent-small" in cli("list").out and not asked and not CACHE.exists()
