"""How many workers the memory allows."""

from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil


def affordable_jobs(cores: int, needs: list[int], memory: int) -> int:
    """As many workers as there are cores, while the largest pictures would all fit at once."""
    largest = sorted(needs, reverse=True)[:cores]
    while len(largest) > 1 and sum(largest) > 0.85 * memory:
        largest.pop()
    return len(largest)


def available_memory() -> int:
    return min([psutil.virtual_memory().available, *cgroup_limits(Path("/"))])


def cgroup_limits(root: Path) -> list[int]:
    """A container's or a job scheduler's limits, on this process's group and those above it."""
    groups = {PurePosixPath("/")}
    with suppress(OSError, ValueError):
        # Version 1 has a line for each controller, and version 2 one line that names none.
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                groups |= {PurePosixPath(own), *PurePosixPath(own).parents}
    limits = []
    for group in groups:
        for place in f"{group}/memory.max", f"memory/{group}/memory.limit_in_bytes":
            with suppress(OSError, ValueError):
                limits.append(int((root / f"sys/fs/cgroup/{place}").read_text()))
    return limits
