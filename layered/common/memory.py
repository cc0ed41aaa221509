"""Refusing work that would not fit into memory, before it starts.

dask's `memory_limit` does not serve here. It is part of the optional `distributed`, gives the limit and not what is
left of it, and misses both `ulimit -v` and the nested control group of a batch job.
"""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from layered.errors import InputError

_TOO_SMALL_TO_ASK = 50e6
_RESERVE = 400e6
"""This is kept free for what a command loads after its estimate: the solver, its threads, and the figure."""
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By controller: the limit, the use, and the part of that use which is only cached files.
_GROUP_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def require_memory(needed: float, what: str, advice: str, key: str | None = None) -> None:
    """Refuse a peak of `needed` bytes that would not fit. `what` is the subject of "... would need 5 GB of memory"."""
    if needed > _TOO_SMALL_TO_ASK and needed + _RESERVE > (available := available_memory()):
        raise InputError(
            f"{what} would need about {(needed + _RESERVE) / 1e9:,.1f} GB of memory, "
            f"and {max(available, 0) / 1e9:,.1f} GB is available.",
            key=key,
            advice=advice,
        )


def available_memory() -> float:
    """Return the fewest bytes that the machine, the process's own limits and any container leave."""
    import psutil

    left = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                left.append(limit - taken)
        with suppress(OSError):
            left += _left_in_control_groups()
    return float(min(left))


def _left_in_control_groups() -> Iterator[int]:
    """Yield the bytes left in the process's own control group and in each above it."""
    for line in _OWN_GROUPS.read_text().splitlines():
        _, controller, group = line.split(":", 2)
        if controller not in _GROUP_FILES:
            continue
        limit, use, cached = _GROUP_FILES[controller]
        own = Path(group.lstrip("/"))
        for folder in (_GROUPS / controller / level for level in (own, *own.parents)):
            with suppress(OSError, ValueError):  # no such group here, or "max"
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                taken = int((folder / use).read_text()) - int(counts.get(cached, 0))
                yield int((folder / limit).read_text()) - taken
