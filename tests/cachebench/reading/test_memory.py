import sys
from pathlib import Path

import pytest

import cachebench as cb
from cachebench.machine import memory

MIB = 2**20
GROUPS = {
    "v2, limited above the process's own group": {
        "proc/self/cgroup": "0::/job/step\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
        "sys/fs/cgroup/job/step/memory.current": "5\n",
        "sys/fs/cgroup/job/memory.max": f"{300 * MIB}\n",
        "sys/fs/cgroup/job/memory.current": f"{250 * MIB}\n",
        "sys/fs/cgroup/job/memory.stat": f"anon 7\ninactive_file {50 * MIB}\n",
    },
    "v1, mounted at the container's own group": {
        "proc/self/cgroup": "5:cpu,cpuacct:/docker/1\n4:memory:/docker/1\n",
        "sys/fs/cgroup/memory/memory.limit_in_bytes": f"{300 * MIB}\n",
        "sys/fs/cgroup/memory/memory.usage_in_bytes": f"{250 * MIB}\n",
        "sys/fs/cgroup/memory/memory.stat": f"inactive_file 9\ntotal_inactive_file {50 * MIB}\n",
    },
}


@pytest.mark.parametrize("name", GROUPS)
def test_a_containers_limit_counts(name, write, monkeypatch):
    monkeypatch.setattr(memory, "ROOT", Path())
    cb.require_memory(101 * MIB, "this")
    for path, text in GROUPS[name].items():
        write(path, text)
    assert memory.free_memory() == 100 * MIB
    with pytest.raises(cb.InputError, match="would need"):
        cb.require_memory(101 * MIB, "this")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("limit", "use"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_a_ulimit_counts_as_the_kernel_enforces_it(python, limit, use):
    code = f"""if True:
        import resource, psutil, cachebench as cb
        cb.require_memory(2**26, "this")
        most = psutil.Process().memory_info().{use} + 200 * 2**20
        resource.setrlimit(resource.{limit}, (most, most))
        for size in (150 * 2**20, 250 * 2**20):
            for attempt in (lambda: cb.require_memory(size, "this"), lambda: bytes(size)):
                try:
                    attempt()
                    print("fits")
                except Exception as error:
                    print("refused" if isinstance(error, cb.InputError) else "failed")
    """
    assert python("-c", code).out.split() == ["fits", "fits", "refused", "failed"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("kib", "status"), [(500_000, 2), (1_600_000, 0)])
def test_under_ulimit_a_tiny_trace_runs_or_is_refused(python, write, kib, status):
    code = f"""if True:
        import resource
        resource.setrlimit(resource.RLIMIT_AS, ({kib} * 1024,) * 2)
        from cachebench.cli.main import main
        main()
    """
    trace = write("log.csv", "time,id\n" + "".join(f"{t},{t % 7}\n" for t in range(600)))
    ended = python("-c", code, "run", trace, "--per-request", "--capacity", 3, "-s", "lru")
    assert ended.status == status and ("raise it to" in ended.err) == bool(status), ended.err
