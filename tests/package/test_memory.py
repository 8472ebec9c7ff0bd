"""The limits of containers and batch jobs, from made-up /proc and /sys/fs/cgroup trees."""

from types import SimpleNamespace

import pytest

from lsfem_dolfinx import memory
from lsfem_dolfinx.system import cost

MB = 10**6
V1_NONE = 9223372036854771712
V2_TASK = "system.slice/slurmstepd.scope/job_7/step_0/user/task_1"


@pytest.fixture
def emulate(tmp_path, monkeypatch):
    def emulate(groups, mounts, files):
        lines = [f"30 23 0:26 {top} {tmp_path / at} rw shared:4 - {of}" for top, at, of in mounts]
        for name, text in (files | {"cgroup": groups, "mountinfo": "\n".join(lines)}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        monkeypatch.setattr(memory, "_PROCESS", tmp_path)
        return min(memory.memory_limits().values())

    return emulate


def test_a_job_in_version_2_and_what_its_other_ranks_hold(emulate, monkeypatch):
    job = "fs/system.slice/slurmstepd.scope/job_7"
    files = {f"fs/{V2_TASK}/memory.max": "max", f"{job}/step_0/user/memory.max": 950 * MB}
    files |= {f"{job}/memory.max": 900 * MB, f"{job}/memory.stat": f"anon {700 * MB}\nfile 9999"}
    assert emulate(f"0::/{V2_TASK}", [("/", "fs", "cgroup2 cgroup2 rw")], files) == 900 * MB
    monkeypatch.setattr("psutil.Process.memory_info", lambda _: SimpleNamespace(rss=100 * MB))
    assert memory.free_memory() == 200 * MB


def test_a_job_in_version_1_beside_an_empty_version_2(emulate):
    groups = "5:cpu,cpuacct:/other\n4:memory:/slurm/uid_1/job_7/step_0\n0::/"
    mounts = [
        ("/", "fs/cpu", "cgroup cgroup rw,cpu,cpuacct"),
        ("/", "fs/memory", "cgroup cgroup rw,memory"),
        ("/", "fs/unified", "cgroup2 cgroup2 rw"),
    ]
    limits = {"": V1_NONE, "slurm/uid_1/job_7": 800 * MB, "slurm/uid_1/job_8": MB, "other": MB}
    files = {f"fs/memory/{group}/memory.limit_in_bytes": size for group, size in limits.items()}
    assert emulate(groups, mounts, files) == 800 * MB


def test_a_container_that_sees_only_its_own_group(emulate):
    mounts = [("/docker/abc", "fs", "cgroup cgroup ro,memory")]
    files = {"fs/memory.limit_in_bytes": 600 * MB, "fs/inner/memory.limit_in_bytes": 500 * MB}
    assert emulate("4:memory:/docker/abc", mounts, files) == 600 * MB
    assert emulate("4:memory:/docker/abc/inner", mounts, files) == 500 * MB


def test_without_proc_the_machine_is_the_limit(monkeypatch, tmp_path):
    monkeypatch.setattr(memory, "_PROCESS", tmp_path / "none")
    assert list(memory.memory_limits()) == [""]


@pytest.mark.parametrize(
    ("ranks", "total"),
    [
        ([("a", {"": 64, "job": 8})] * 4 + [("b", {"": 64, "job": 4})] * 2, 12),
        ([("a", {"": 64, "job": 8, f"task{i}": 1}) for i in range(4)], 4),
        ([("a", {"": 64, "job": 8, f"task{i}": 3}) for i in range(4)], 8),
    ],
)
def test_a_limit_that_ranks_share_counts_once(ranks, total):
    assert cost.available_memory(SimpleNamespace(allgather=lambda _: ranks)) == total
