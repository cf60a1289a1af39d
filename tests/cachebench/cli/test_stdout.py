import json
import os
from pathlib import Path

import pytest

NOISY = """
import ctypes, os, subprocess, sys
print("from python")
print("from a kept stream", file=sys.__stdout__)
os.write(1, b"from the descriptor\\n")
ctypes.CDLL(None).printf(b"from C\\n")
subprocess.run(["echo", "from a child"])
"""


@pytest.mark.skipif(os.name != "posix", reason="the plugin calls the C library")
def test_json_holds_nothing_that_a_plugin_prints(python):
    Path("noisy.py").write_text(NOISY)
    ended = python(
        "-m", "cachebench", "inspect", "quick/capacity", "--plugin", "noisy.py", "--json"
    )
    assert json.loads(ended.out)["slots"] > 0
    for source in ("python", "a kept stream", "the descriptor", "C", "a child"):
        assert f"from {source}\n" in ended.err


def test_standard_output_comes_back_after_a_refusal(cli):
    assert cli("inspect", "--json", "--seed", "x", "quick/capacity").status == 2
    assert cli("--version").out.startswith("cachebench")
