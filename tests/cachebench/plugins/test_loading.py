import os
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import cachebench as cb
from cachebench.plugins.specs import expand

ROOT = Path(__file__).parents[3]
MINE = """
import cachebench as cb
@cb.register("{}")
class Mine(cb.Policy):
    def decide(self, slot):
        print("chatter")
        return self.setup.fit(slot.requested)
"""


def test_a_plugin_file_joins_the_default_list_and_a_broken_one_is_named(write, cli):
    write("mine.py", MINE.format("mine"))
    write("broken.py", "import no_such_module")
    suite = (
        'solvers = ["lru"]\n[instances.one]\nrequests = {generator="stationary", slots=9, files=3}'
    )
    flags = [
        "run",
        write("suite.toml", suite),
        "--seeds",
        1,
        "--no-bounds",
        "--plugin",
        "broken.py",
    ]
    ended = cli(*flags, "--plugin", "mine.py")
    assert ended.status == 1
    assert " mine " in ended.out and " lru " in ended.out and "chatter" not in ended.out
    assert "broken.py failed to import: ModuleNotFoundError" in ended.err
    assert cli(*flags, "-s", "lru").status == 0


def test_a_clash_of_names_is_an_error(write, cli):
    ended = cli("list", "--plugin", write("mine.py", MINE.format("lru")))
    assert ended.status == 2
    assert "'lru' is registered by both" in ended.err


def test_a_script_needs_no_main_guard_and_may_use_its_own_modules(write, python):
    write("helper.py", "def pick(slot):\n    return slot.requested\n")
    script = MINE.format("mine").replace("slot.requested", "helper.pick(slot)")
    write(
        "script.py",
        f"import helper\n{script}\n"
        "print(*cb.run('quick/capacity', ['mine', Mine], 2, bound=False).status)",
    )
    assert python("script.py").out == "ok ok\n"


def test_the_example_package_is_found_by_its_entry_point(python, tmp_path):
    source, site = ROOT / "examples" / "package", tmp_path / "site"
    project = tomllib.loads((source / "pyproject.toml").read_text())["project"]
    points = project["entry-points"]["cachebench.plugins"] | {"broken": "no_such_module"}
    info = site / "example-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: 1\n")
    lines = [f"{name} = {module}" for name, module in points.items()]
    (info / "entry_points.txt").write_text("\n".join(["[cachebench.plugins]", *lines]))
    paths = [str(site), str(source / "src"), *filter(None, [os.environ.get("PYTHONPATH")])]
    script = f"""
import cachebench as cb, pytest
cb.run("example", seeds=1, out="out", jobs=0)
raise SystemExit(pytest.main([r"{source / "tests"}", "-c", r"{os.devnull}", "-pno:cacheprovider"]))
"""
    ended = python("-c", script, env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)})
    assert ended.status == 0 and "plugin broken" in ended.err, ended.out
    assert {"break-even", "next-request"} <= set(pd.read_csv("out/results.csv")["solver"])
    assert "cachebench_example" not in sys.modules


def test_grids_expand_and_values_take_their_types():
    specs = expand("q-learning:beta=[0.1,0.5],as_printed=true")
    assert [spec.given for spec in specs] == [{"beta": b, "as_printed": True} for b in (0.1, 0.5)]
    assert specs[0].label == "q-learning:beta=0.1,as_printed=true"


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        ("lur", "Did you mean 'lru'"),
        ("q-learning:bta=1", "Did you mean 'beta'"),
        ("q-learning:beta=2", "beta is '2'.*less than or equal to 1"),
        ("q-learning:gamma=nan", "NaN"),
        ("finite-horizon:h=1.5", "h is '1.5'"),
        ("mq-learning:pricing=c8", "pricing is 'c8'"),
        ("lru:fast", "write key=value"),
    ],
)
def test_a_bad_solver_is_refused_before_any_work(solver, words):
    with pytest.raises(cb.InputError, match=words):
        cb.run("quick", solver, out="out")
    assert not Path("out").exists()


def with_helper(write, folder, share, use="helper.SHARE", prelude=""):
    write(f"{folder}/helper.py", f"SHARE = {share}\n")
    policy = MINE.format(folder).replace("slot.requested", f"slot.requested & (slot.t < {use})")
    return write(f"{folder}/policy.py", f"import functools, helper\n{prelude}\n{policy}")


def test_plugins_never_share_different_modules_of_one_name(write):
    files = [with_helper(write, folder, share) for folder, share in (("a", 1), ("b", 30))]
    with pytest.raises(cb.InputError, match="different modules named 'helper'"):
        cb.load_plugins(files)
    options = {"bound": False, "jobs": 0}
    a, b = (cb.run("quick/capacity", f[0], 1, plugins=f, **options)["cost"][0] for f in files)
    assert a != b


@pytest.mark.parametrize(
    ("use", "prelude"),
    [
        ("helper.SHARE", ""),
        ("read(helper)", "def read(module): return module.SHARE"),
        ("Box.held.SHARE", "class Box: held = helper"),
        ("vars(helper)['SHARE']", ""),
        ("late()", "def late():\n import helper as h\n return getattr(h, 'SHARE')"),
        (
            "f(1)",
            "f = functools.singledispatch(lambda x: 0)\nf.register(int, lambda x: helper.SHARE)",
        ),
    ],
)
def test_an_edit_to_a_module_beside_the_plugin_is_noticed(write, use, prelude):
    def cost(share):
        file = with_helper(write, "a", share, use, prelude)
        return cb.run("quick/capacity", "a", 1, plugins=file, out="out", bound=False, jobs=0)[
            "cost"
        ][0]

    assert 0 < cost(1) != cost(30) > 0


def test_a_folder_beside_the_plugin_needs_no_init_file(write):
    write("a/parts/value.py", "END = 3")
    file = with_helper(write, "a", 0, "parts.value.END", "import parts.value")
    assert cb.run("quick/capacity", "a", 1, plugins=file, bound=False)["status"][0] == "ok"
