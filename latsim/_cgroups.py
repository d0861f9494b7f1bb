"""The limits that Linux control groups put on this process, as in a container, a SLURM job or a systemd unit.

A process is bound by its own group and by every group above it. The files are those of cgroups(7) and of the
kernel's guides to versions 1 and 2. Where there are none, as on other systems, the limits are infinite.
"""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _unescaped(field: str) -> str:
    r"""A path from `mountinfo`, which writes a space as \040."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)


def _group_folders(controller: str, process: Path) -> Iterator[Path]:
    """The folder of each group that binds the process and can be seen from it."""
    groups = {}
    for controllers, group in re.findall(r"^\d+:([^:\n]*):(.*)$", _text(process / "cgroup"), re.MULTILINE):
        if not controllers:
            groups["cgroup2"] = PurePosixPath(group)
        elif controller in controllers.split(","):
            groups["cgroup"] = PurePosixPath(group)
    mount_line = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    for root, mount_point, version, options in re.findall(mount_line, _text(process / "mountinfo"), re.MULTILINE):
        if version not in groups or (version == "cgroup" and controller not in options.split(",")):
            continue
        # A container mounts only its own part of the tree.
        group = groups[version]
        top = _unescaped(root)
        below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        for level in (below, *below.parents):
            yield Path(_unescaped(mount_point), level)


def _limit(text: str) -> float:
    """No limit is written as "max" in version 2, and as -1 in version 1."""
    return float(text) if text.strip().isdecimal() else math.inf


def memory_quota(process: Path = _PROCESS) -> float:
    """Bytes. Past `memory.high` a process is not killed, but it is slowed to a crawl."""
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    limits = [_limit(_text(folder / name)) for folder in _group_folders("memory", process) for name in names]
    return min(limits, default=math.inf)


def cpu_quota(process: Path = _PROCESS) -> float:
    """How many cores' worth of time the process may use, which need not be a whole number."""
    cores = math.inf
    for folder in _group_folders("cpu", process):
        quota, _, period = _text(folder / "cpu.max").partition(" ")
        if not quota:
            quota = _text(folder / "cpu.cfs_quota_us")
            period = _text(folder / "cpu.cfs_period_us")
        if 0 < _limit(period) < math.inf:
            cores = min(cores, _limit(quota) / _limit(period))
    return cores
