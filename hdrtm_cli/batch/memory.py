"""How much memory a job needs, and how many workers the memory allows."""

from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from hdrtm_cli.config import OPERATORS, Settings
from hdrtm_cli.formats.registry import BY_KEY, RAW, identify

WORKER_BYTES = 100 << 20
# Bytes a pixel. Reading is over before mapping starts, but encoding goes on beside it.
FLOAT64_MAPPING = 200
MERGING, DEVELOPING = 48, 70  # whatever the number of frames
GAIN_MAP, BALANCING, DEEP_OR_LOSSLESS = 8, 12, 24
RESTORING = 32  # a gain-map photo: its code values, its SDR image and its HDR rendition
LARGE_SOLVE = 1  # megapixels; a smaller one fits in WORKER_BYTES


def memory_needed(settings: Settings | None, path: str) -> int:
    """A worker's peak bytes: for mapping, or for scoring without settings."""
    source, each = identify(path), FLOAT64_MAPPING
    if settings:
        each = settings.traits.bytes_per_pixel if settings.solver == "fast" else each
        if settings.traits.develops and not 0 < settings.working_megapixels <= LARGE_SOLVE:
            each = max(each, OPERATORS["published"].bytes_per_pixel)
        each += BALANCING * ((settings.temperature, settings.tint) != (Settings.temperature, 0))
        each += GAIN_MAP * settings.gain_map
        if encoding := BY_KEY[settings.format].writes.bytes_per_pixel:
            costly = settings.hdr or settings.bit_depth == 16 or settings.quality == 100
            each += encoding + DEEP_OR_LOSSLESS * costly
    reading = DEVELOPING if source.format is RAW else MERGING * (source.kind == "sdr")
    if source.format and source.format.may_hold_gain_map and not reading:
        reading = RESTORING
    return WORKER_BYTES + max(each, reading) * source.width * source.height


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
