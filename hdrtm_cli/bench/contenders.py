"""The presets, config files and outside programs that a comparison runs."""

import json
import os
import re
import shlex
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

from hdrtm_cli.batch.sources import numbered
from hdrtm_cli.bench.timing import HDRTM, time_command
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ConfigError, HdrtmError
from hdrtm_cli.presets import load_settings

DEFAULT_PRESETS = ("natural", "paper", "plus", "reinhard", "khan-pq", "mai", "wls", "lep")


class Contender(NamedTuple):
    name: str
    command: list[str]  # a peer's has {in} and {out} in it; ours lacks only the file names
    ours: bool = False
    settings: Settings = Settings()

    @property
    def suffix(self) -> str:
        return f".{self.settings.format}"

    @property
    def reading(self) -> Settings:
        """How it reads a scene, and so what its picture must be scored against."""
        keys = "layer", "colorspace", "window", "max_size", "max_megapixels"
        return Settings().changed({key: getattr(self.settings, key) for key in keys})


def line_up(configs: Sequence[str], peers: Sequence[str]) -> list[Contender]:
    contenders = [*map(_ours, configs or DEFAULT_PRESETS), *map(_peer, peers)]
    names = numbered([one.name for one in contenders])
    return [one._replace(name=name) for one, name in zip(contenders, names, strict=True)]


def _ours(config: str) -> Contender:
    command = [*HDRTM, "map", "--force", "-q", "-c", config]
    return Contender(Path(config).stem, command, True, load_settings(config))


def _peer(text: str) -> Contender:
    name, _, command = text.partition("=")
    if not name.strip() or "{in}" not in command or "{out}" not in command:
        raise ConfigError(f"--peer takes 'NAME=COMMAND {{in}} {{out}}', not '{text}'")
    try:
        return Contender(name.strip(), shlex.split(command))
    except ValueError as error:
        raise ConfigError(f"--peer {name}: {str(error).lower()}") from None


def run_contender(
    contender: Contender, source: str, output: str, repeats: int, timeout: float
) -> dict[str, float]:
    """Make `output` several times; return the median times and the peak memory."""
    # Absolute paths cannot be mistaken for options.
    paths = {"{in}": os.path.abspath(source), "{out}": os.path.abspath(output)}
    os.makedirs(os.path.dirname(output), exist_ok=True)
    timings, computing = [], []
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        if contender.ours:
            command = [
                *contender.command,
                paths["{in}"],
                "-o",
                paths["{out}"],
                "--report",
                str(report),
            ]
        else:
            command = [re.sub(r"\{(in|out)\}", lambda m: paths[m[0]], x) for x in contender.command]
        for _ in range(repeats):
            with suppress(FileNotFoundError):
                os.unlink(output)
            timings.append(time_command(command, timeout))
            if not os.path.exists(output):
                raise HdrtmError("it wrote no picture")
            if contender.ours:
                computing.append(json.loads(report.read_bytes())["files"][0]["stages"]["map"])
    return ({"compute_seconds": median(computing)} if computing else {}) | {
        "process_seconds": median(timing.seconds for timing in timings),
        "peak_mib": max(timing.mib for timing in timings),
    }
