"""The options of a run that do not change its pictures. `--help` loads this, so no NumPy here."""

import time
from dataclasses import dataclass, field


@dataclass(frozen=True)
class RunOptions:
    """The options that control a run. A command that lacks one of them gets its default."""

    recursive: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    timeout: float | None = None
    quiet: bool = False
    verbose: bool = False
    force: bool = False
    dry_run: bool = False
    report: str | None = None
    print_config: bool = False
    started: float = field(default_factory=time.perf_counter)
