"""Text from a file or a solver must not be able to command the terminal."""

import contextlib
import os
import re
import subprocess
import sys

import pytest

from tests.watching import slotted

TITLE = "\x1b]0;owned\x07\x9b2J\r\u202e"
SHOWN = r"\x1b]0;owned\x07\x9b2J\r\u202e"
OBEYED = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202e]")
RAISES = f"""
import logging
import cachebench as cb

@cb.register("raises")
class Raises(cb.OfflineSolver):
    def solve(self, instance, deadline):
        logging.getLogger("cachebench").info({TITLE!r})
        raise ValueError({TITLE!r})
"""
pytestmark = pytest.mark.skipif(os.name != "posix", reason="other systems refuse such file names")


@pytest.mark.parametrize(
    "arguments",
    [
        ["inspect", f"absent{TITLE}.csv"],
        ["inspect", f"web{TITLE}.csv"],
        ["solve", "a.npz", "-s", "raises", "--plugin", "raises.py"],
        ["run", "a.npz", "-s", "never", "--no-bounds", "-j", 0, "--out", TITLE],
        ["run", "a.npz", f"--{TITLE}"],
    ],
)
def test_escapes_are_shown_as_text(cli, write, arguments):
    write("raises.py", RAISES)
    write(f"web{TITLE}.csv", "time,id\n1,a\n2,a\n")
    slotted().save("a.npz")
    ended = cli(*arguments)
    assert "owned" in ended.err and not OBEYED.search(ended.out + ended.err)


def test_on_a_terminal_only_the_progress_bar_sends_escapes(write):
    write("raises.py", RAISES)
    slotted().save("a.npz")
    screen, terminal = os.openpty()
    flags = ["a.npz", "-s", "raises", "--plugin", "raises.py", "--no-bounds"]
    with subprocess.Popen(
        [sys.executable, "-m", "cachebench", "run", *flags],
        stdout=terminal,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    ):
        os.close(terminal)
        seen = b""
        with contextlib.suppress(OSError):  # Linux ends a terminal's output with an error.
            while part := os.read(screen, 4096):
                seen += part
        os.close(screen)
    text = seen.decode()
    assert "\x1b[?25l" in text and SHOWN in text  # The bar hides the cursor.
    assert not any(part in text for part in ("\x1b]", "\x07", "\x9b", "\u202e"))
