"""How much memory a job needs, and how many workers the memory allows."""

from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from hdrtm_cli.config import OPERATORS, Settings
from hdrtm_cli.formats.registry import BY_KEY, RAW, Identity, identify

WORKER_BYTES = 100 << 20  # Python, its libraries, and a solve of up to LARGE_SOLVE_MEGAPIXELS
LARGE_SOLVE_MEGAPIXELS = 1
USABLE_SHARE = 0.85  # of the available memory

# Peak bytes a pixel while reading, whatever the number of frames.
MERGING = 48
DEVELOPING_RAW = 70
APPLYING_GAIN_MAP = 32  # the code values, the SDR image and the HDR rendition

# Peak bytes a pixel while mapping, and what each option adds to them.
MAPPING_IN_FLOAT64 = 200
WHITE_BALANCE = 12
WRITING_GAIN_MAP = 8
DEEP_OR_LOSSLESS = 24


def memory_needed(settings: Settings | None, path: str) -> int:
    """A worker's peak bytes: for mapping, or for scoring if there are no settings."""
    source = identify(path)
    mapping = _mapping_bytes(settings) if settings else MAPPING_IN_FLOAT64
    # Reading is over before mapping starts, so only the larger of the two counts.
    return WORKER_BYTES + max(_reading_bytes(source), mapping) * source.width * source.height


def _reading_bytes(source: Identity) -> int:
    """Bytes a pixel, or 0 where reading never needs more than mapping."""
    if source.format is RAW:
        return DEVELOPING_RAW
    if source.kind == "sdr":
        return MERGING
    if source.format and source.format.may_hold_gain_map:
        return APPLYING_GAIN_MAP
    return 0


def _mapping_bytes(settings: Settings) -> int:
    """Bytes a pixel. They include the encoder's, since it runs while the picture is mapped."""
    total = settings.traits.bytes_per_pixel if settings.solver == "fast" else MAPPING_IN_FLOAT64
    if settings.traits.develops and not 0 < settings.working_megapixels <= LARGE_SOLVE_MEGAPIXELS:
        total = max(total, OPERATORS["published"].bytes_per_pixel)
    if settings.changes_white_balance:
        total += WHITE_BALANCE
    if settings.gain_map or (settings.hdr and settings.transfer == "srgb"):
        total += WRITING_GAIN_MAP
    if encoding := BY_KEY[settings.format].writes.bytes_per_pixel:
        total += encoding
        if settings.hdr or settings.bit_depth == 16 or settings.quality == 100:
            total += DEEP_OR_LOSSLESS
    return total


def affordable_jobs(cores: int, needs: list[int], memory: int) -> int:
    """As many workers as there are cores, while the largest pictures would all fit at once."""
    largest = sorted(needs, reverse=True)[:cores]
    while len(largest) > 1 and sum(largest) > USABLE_SHARE * memory:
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
            _, controllers, path = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                groups.add(PurePosixPath(path))
                groups.update(PurePosixPath(path).parents)
    limits = []
    for group in groups:
        for limit_file in (f"{group}/memory.max", f"memory/{group}/memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((root / f"sys/fs/cgroup/{limit_file}").read_text()))
    return limits
