import gzip

import pytest

import fastmec
from fastmec import _memory

V1, V2 = "memory.limit_in_bytes", "memory.max"
UNCAPPED_V1 = 2**63 - 4096


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """groups(the text of /proc/self/cgroup, {a file in /sys/fs/cgroup: its cap})"""

    def lay_out(own, caps):
        for name, text in {"own": own, **caps}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        monkeypatch.setattr(_memory, "_OWN_GROUPS", tmp_path / "own")
        monkeypatch.setattr(_memory, "_ALL_GROUPS", tmp_path)

    return lay_out


@pytest.mark.parametrize(
    ("own", "caps"),
    [
        ("0::/job/step", {f"job/step/{V2}": "max", f"job/{V2}": 5000, f"other/{V2}": 1}),
        ("0::/", {V2: 5000}),
        (
            "5:cpu:/other\n4:memory:/job/step\n0::/",
            {f"memory/job/step/{V1}": UNCAPPED_V1, f"memory/job/{V1}": 5000}
            | {f"memory/other/{V1}": 1},
        ),
        ("4:cpu,memory:/docker/a:b", {f"memory/{V1}": 5000}),
    ],
    ids=["v2", "v2 container", "v1", "v1 container"],
)
def test_the_least_cap_above_the_process_counts(groups, own, caps):
    groups(own, caps)
    assert _memory.memory_available() == 5000


def test_without_groups_the_machine_decides(monkeypatch, tmp_path):
    monkeypatch.setattr(_memory, "_OWN_GROUPS", tmp_path / "absent")
    assert 10**6 < _memory.memory_available() <= _memory.psutil.virtual_memory().total


def test_runs_sweeps_and_traces_all_heed_the_cap(groups, command, load):
    groups("4:memory:/job", {f"memory/job/{V1}": 5000})
    for words in "run", "sweep --vary users=4,5 --jobs 1":
        assert "of memory" in command(f"{words} --policy lru", 2).output
    trace = b"time,user,task\n" + b"1,a,b\n" * 1000
    for contents in trace, gzip.compress(trace):
        with pytest.raises(fastmec.InputError, match="of memory"):
            load(trace=contents)
