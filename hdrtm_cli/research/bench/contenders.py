"""The presets, config files and outside programs that a comparison runs."""

import json
import os
import re
import shlex
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import NamedTuple

from hdrtm_cli.batch.guard import Kind, Output
from hdrtm_cli.batch.naming import numbered
from hdrtm_cli.config import READING, RULES, Settings
from hdrtm_cli.config.presets import load_settings
from hdrtm_cli.errors import Cause, ConfigError, HdrtmError
from hdrtm_cli.formats.read import read_scene
from hdrtm_cli.formats.registry import check_output
from hdrtm_cli.formats.write import encode_scene
from hdrtm_cli.research.bench.timing import HDRTM, time_command

DEFAULT_PRESETS = ("natural", "paper", "plus", "reinhard", "khan-pq", "mai", "wls", "lep")


class Contender(NamedTuple):
    name: str
    command: list[str]  # a peer's has {in} and {out} in it; ours lacks only the file names
    ours: bool = False  # hdrtm itself, rather than an outside program
    settings: Settings = Settings()

    @property
    def suffix(self) -> str:
        return f".{self.settings.format}"

    @property
    def input_settings(self) -> Settings:
        """The settings that affect decoding. Its picture is scored against that same scene."""
        return _input_settings(self.settings)


def _input_settings(settings: Settings) -> Settings:
    return Settings().changed({key: getattr(settings, key) for key in (*READING, "max_megapixels")})


def default_presets(warn: Callable[[str], None]) -> list[str]:
    if find_spec("pyamg"):
        return list(DEFAULT_PRESETS)
    warn("wls is left out, since pyamg is not installed")
    return [name for name in DEFAULT_PRESETS if name != "wls"]


def parse_contenders(
    configs: Sequence[str], peers: Sequence[str], changes: Mapping[str, object]
) -> list[Contender]:
    """From -c and --peer. `changes` apply to every config; peers get only input settings."""
    contenders = [_from_config(config, changes) for config in configs]
    inputs = _input_settings(Settings().changed(changes))
    contenders += [_from_peer(text)._replace(settings=inputs) for text in peers]
    names = numbered([contender.name for contender in contenders])
    return [entry._replace(name=name) for entry, name in zip(contenders, names, strict=True)]


def _from_config(config: str, changes: Mapping[str, object]) -> Contender:
    settings = load_settings(config).changed(changes)
    if settings.hdr:
        raise ConfigError(f"{config}: the metrics score SDR images, so hdr must be off")
    if settings.gain_map and settings.format == "png":
        settings = settings.changed({"format": "jpg"})  # as `map` does
    check_output(settings)
    assignments = [f"--set={key}={value}" for key, value in changes.items()]
    command = [*HDRTM, "map", "--force", "-q", "-c", config, *assignments]
    return Contender(Path(config).stem, command, True, settings)


def _from_peer(text: str) -> Contender:
    name, _, command = text.partition("=")
    if not name.strip() or "{in}" not in command or "{out}" not in command:
        raise ConfigError(f"--peer takes 'NAME=COMMAND {{in}} {{out}}', not '{text}'")
    try:
        return Contender(name.strip(), shlex.split(command))
    except ValueError as error:
        raise ConfigError(f"--peer {name}: {str(error).lower()}") from None


def scene_for(contender: Contender, source: str, scratch: str) -> str:
    """The file to run on. If input settings change the scene, a peer gets a converted copy."""
    if contender.ours or all(getattr(contender.settings, k) == RULES[k].default for k in READING):
        return source
    kind = "hdr" if source.lower().endswith(".hdr") else "exr"
    copy = os.path.join(scratch, f"{Path(source).stem}.{kind}")
    if not os.path.exists(copy):
        scene = read_scene(source, contender.input_settings)
        Output(copy, Kind.ORIGINAL).write(encode_scene(scene, kind, b"", "none").data)
    return copy


def run_contender(
    contender: Contender, source: str, picture: Output, repeats: int, timeout: float
) -> dict[str, float]:
    """Make the picture several times; return the median times and the peak memory."""
    picture.check()  # again, since a run may last all night
    output = picture.path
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
                raise HdrtmError(Cause.ACCESS, "it wrote no picture")
            if contender.ours:
                computing.append(json.loads(report.read_bytes())["files"][0]["stages"]["map"])
    return ({"compute_seconds": median(computing)} if computing else {}) | {
        "process_seconds": median(timing.seconds for timing in timings),
        "peak_mib": max(timing.mib for timing in timings),
    }
