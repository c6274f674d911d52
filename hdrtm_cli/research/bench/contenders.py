"""The presets, config files and outside programs that a comparison runs."""

import json
import os
import re
import shlex
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path
from statistics import median

from hdrtm_cli.batch.guard import Kind, Output
from hdrtm_cli.batch.naming import numbered
from hdrtm_cli.batch.picture_settings import PictureConfigs, printed_entries
from hdrtm_cli.batch.resume import files_read, stamped_settings
from hdrtm_cli.config import READING, RULES, Settings, Value
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.presets import PRESETS, Config, config_name, load_layers
from hdrtm_cli.config.rules import MAPPING
from hdrtm_cli.config.variants import Variant, describe_variant
from hdrtm_cli.errors import Cause, ConfigError, HdrtmError
from hdrtm_cli.formats.read import read_scene
from hdrtm_cli.formats.registry import check_output
from hdrtm_cli.formats.write import encode_scene
from hdrtm_cli.research.bench.cache import sha256
from hdrtm_cli.research.bench.results import Row
from hdrtm_cli.research.bench.timing import HDRTM, Timing, time_command

DEFAULT_PRESETS = ("natural", "paper", "plus", "reinhard", "khan-pq", "mai", "wls", "lep")


@dataclass(frozen=True)
class Contender:
    family: str  # the name of its config or peer, which the variants of a sweep share
    command: list[str]  # a peer's has {in} and {out} in it; ours is the options of `hdrtm map`
    settings: Settings
    config: str | None = None  # as the user named it; None for a peer
    variant: Variant = field(default_factory=dict)  # its values of the settings of --vary
    layers: Config | None = None  # what gave it its settings, with any `pictures:` entries

    @property
    def name(self) -> str:
        return f"{self.family} {describe_variant(self.variant)}" if self.variant else self.family

    @property
    def ours(self) -> bool:
        return self.config is not None

    def settings_for(self, source: str) -> Settings:
        """With the config's entries for that scene, as `map` applies them."""
        if not self.layers:
            return self.settings
        config, where = PictureConfigs(self.layers, []).config_for([source], self.variant)
        return _checked(where, config.settings()) if where else self.settings

    @property
    def files(self) -> list[str]:
        """The user's files that make it what it is: configs, code, or a peer's program."""
        if self.ours:
            read = files_read(self.config, self.settings)
            return [path for path in read if Path(path).parent != PRESETS]
        program, *arguments = self.command
        # A file may also be named as the value in OPTION=VALUE.
        values = [argument.partition("=")[2] for argument in arguments]
        return list(filter(os.path.isfile, [shutil.which(program) or "", *arguments, *values]))

    @property
    def command_line(self) -> str:
        """For a reader."""
        words = ["hdrtm", "map", *self.command] if self.ours else self.command
        return " ".join(word if word in ("{in}", "{out}") else shlex.quote(word) for word in words)

    def describe(self) -> Row:
        """What was run, for the results."""
        files = {path: sha256(path) for path in self.files}
        if self.ours:
            settings = stamped_settings(self.settings, MAPPING)
            return {
                "config": self.config,
                "varied": self.variant,
                "settings": settings,
                "pictures": printed_entries(load_layers(self.config)),
                "files": files,
            }
        return {"command": self.command_line, "files": files}

    def identity(self) -> Row:
        """All that its pictures depend on, besides the scene and the version of hdrtm."""
        settings = Use(self.settings, MAPPING).in_effect()
        changed = {key: value for key, value in settings.items() if value != RULES[key].default}
        command = None if self.ours else self.command
        return {"settings": changed, "command": command, "files": list(map(sha256, self.files))}


def input_settings(settings: Settings) -> Settings:
    """Those that affect decoding. A picture is scored against the scene that it was made from."""
    return Settings().changed({key: getattr(settings, key) for key in (*READING, "max_megapixels")})


def default_presets(warn: Callable[[str], None]) -> list[str]:
    if find_spec("pyamg"):
        return list(DEFAULT_PRESETS)
    warn("wls is left out, since pyamg is not installed")
    return [name for name in DEFAULT_PRESETS if name != "wls"]


def parse_contenders(
    configs: Sequence[str],
    peers: Sequence[str],
    changes: Mapping[str, Value],
    variants: Sequence[Variant],
) -> list[Contender]:
    """From -c, --peer and --vary. `changes` apply to every config; peers get input settings."""
    commands = list(map(_parse_peer, peers))
    names = numbered([*map(config_name, configs), *(name for name, _ in commands)])
    contenders = []
    for name, config in zip(names, configs, strict=False):
        layers = load_layers(config).changed(changes)
        for entry in layers.pictures:
            if fixed := entry.config.own.keys() & variants[0].keys():
                raise ConfigError(f"it sets {min(fixed)}, which --vary varies", path=entry.where)
        settings = layers.settings()
        for variant in _distinct_variants(settings, variants):
            assignments = [f"--set={key}={value}" for key, value in {**changes, **variant}.items()]
            checked = _checked(config, settings.changed(variant))
            contenders.append(
                Contender(name, ["-c", config, *assignments], checked, config, variant, layers)
            )
    inputs = input_settings(Settings().changed(changes))
    for name, (_, command) in zip(names[len(configs) :], commands, strict=True):
        contenders.append(Contender(name, command, inputs))
    for name, count in Counter(contender.name for contender in contenders).items():
        if count > 1:
            raise ConfigError(f"two operators are named '{name}'")
    return contenders


def _distinct_variants(settings: Settings, variants: Sequence[Variant]) -> list[Variant]:
    """The variants without the keys that have no effect, so that no picture is made twice."""
    distinct: list[Variant] = []
    for variant in variants:
        use = Use(settings.changed(variant), MAPPING)
        effective = {key: value for key, value in variant.items() if not use.why_unused(key)}
        if effective not in distinct:
            distinct.append(effective)
    return distinct


def _checked(config: str, settings: Settings) -> Settings:
    if settings.hdr:
        raise ConfigError(f"{config}: the metrics score SDR images, so hdr must be off")
    if settings.gain_map and settings.format == "png":
        settings = settings.changed({"format": "jpg"})  # as `map` does
    check_output(settings)
    return settings


def _parse_peer(text: str) -> tuple[str, list[str]]:
    name, _, command = text.partition("=")
    if not name.strip() or "{in}" not in command or "{out}" not in command:
        raise ConfigError(f"--peer takes 'NAME=COMMAND {{in}} {{out}}', not '{text}'")
    try:
        return name.strip(), shlex.split(command)
    except ValueError as error:
        raise ConfigError(f"--peer {name}: {str(error).lower()}") from None


def scene_for(contender: Contender, source: str, scratch: str) -> str:
    """The file to run on. If input settings change the scene, a peer gets a converted copy."""
    if contender.ours or all(getattr(contender.settings, k) == RULES[k].default for k in READING):
        return source
    kind = "hdr" if source.lower().endswith(".hdr") else "exr"
    copy = os.path.join(scratch, f"{Path(source).stem}.{kind}")
    if not os.path.exists(copy):
        scene = read_scene(source, contender.settings)
        Output(copy, Kind.ORIGINAL).write(encode_scene(scene, kind, b"", "none").data)
    return copy


def run_contender(
    contender: Contender, source: str, picture: Output, repeats: int, timeout: float
) -> Row:
    """Make the picture several times. Returns its `times`, the date `measured` and `warnings`."""
    picture.check()  # again, since a run may last all night
    os.makedirs(os.path.dirname(picture.path), exist_ok=True)
    # Absolute paths cannot be mistaken for options.
    source, output = os.path.abspath(source), os.path.abspath(picture.path)
    run_once = _run_ours if contender.ours else _run_peer
    timings, entries = [], []
    for _ in range(repeats):
        with suppress(FileNotFoundError):
            os.unlink(output)
        timing, entry = run_once(contender.command, source, output, timeout)
        if not os.path.exists(output):
            raise HdrtmError(Cause.ACCESS, "it wrote no picture")
        timings.append(timing)
        entries.append(entry)

    times = {}
    if contender.ours:
        times["compute_seconds"] = median(entry["stages"]["map"] for entry in entries)
    times["process_seconds"] = median(timing.seconds for timing in timings)
    times["peak_mib"] = max(timing.mib for timing in timings)
    now = datetime.now(UTC).isoformat(timespec="seconds")
    return {"times": times, "measured": now, "warnings": entries[0].get("warnings", [])}


def _run_peer(command: list[str], source: str, output: str, timeout: float) -> tuple[Timing, Row]:
    paths = {"{in}": source, "{out}": output}
    words = [re.sub(r"\{(in|out)\}", lambda found: paths[found[0]], word) for word in command]
    return time_command(words, timeout), {}


def _run_ours(command: list[str], source: str, output: str, timeout: float) -> tuple[Timing, Row]:
    """The timing, and the picture's entry in the report of `hdrtm map`."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        try:
            files = [source, "-o", output, f"--report={report}"]
            timing = time_command([*HDRTM, "map", "--force", "-q", *command, *files], timeout)
        except HdrtmError as error:
            entry = _entry_in(report)
            if entry.get("error"):
                error = HdrtmError(error.cause, entry["error"].removeprefix(f"{source}: "))
                error.details = entry["notes"]
            raise error from None
        return timing, _entry_in(report)


def _entry_in(report: Path) -> Row:
    entries = json.loads(report.read_bytes())["files"] if report.exists() else []
    return entries[0] if entries else {}
