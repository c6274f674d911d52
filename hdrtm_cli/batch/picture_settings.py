"""Settings that differ within a run: a config's `pictures:` entries, and the variants of --vary."""

import glob
import json
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

from hdrtm_cli.batch.job import Job
from hdrtm_cli.batch.sources import Source, has_folder
from hdrtm_cli.config import RULES, Settings, Value
from hdrtm_cli.config.operators import FUNCTION
from hdrtm_cli.config.presets import (
    FILE_SETTINGS,
    Config,
    PictureEntry,
    entry_text,
    load_layers,
    preset_names,
)
from hdrtm_cli.config.variants import PRESET, Variant
from hdrtm_cli.formats.stamp import Stamp


class PictureConfigs:
    """Gives each picture the run's config, then the entries that match it, then its variant."""

    def __init__(self, config: Config, variants: Sequence[Variant]) -> None:
        self._config = config
        names = {str(variant[PRESET]) for variant in variants if PRESET in variant}
        self._presets = {name: load_layers(name) for name in sorted(names)}
        self._matched: set[str] = set()
        self._missed_references: list[str] = []

    @property
    def files(self) -> list[str]:
        return [file for config in (self._config, *self._presets.values()) for file in config.files]

    def config_for(self, paths: Iterable[str], variant: Variant) -> tuple[Config, str]:
        """The config of the picture that these files make, and where its last entry is."""
        preset = self._presets.get(str(variant.get(PRESET, "")), Config())
        config, where = self._config.with_layer(preset), ""
        compared = [_as_compared(os.path.abspath(path)) for path in paths]
        for entry in config.pictures:
            if any(map(_expression(entry.pattern).search, compared)):
                self._matched.add(entry.where)
                config, where = config.with_layer(entry.config), entry.where
        if preset.preset is not None:
            config = replace(config, preset=preset.preset)
        values = {key: value for key, value in variant.items() if key != PRESET}
        return config.changed(values), where

    def check_reference(self, source: Source, settings: Settings) -> None:
        """Note a `reference` that is this set's own, and names none of its frames.

        Grouping has checked the run's, which may be meant for another set.
        """
        is_own = settings.reference not in ("auto", self._config.own.get("reference"))
        frames = [[frame] for frame in source.frames]
        if is_own and len(frames) > 1 and settings.reference_among(frames) is None:
            self._missed_references.append(
                f"{source.path}: reference {settings.reference} is none of its set's "
                f"{len(frames)} frames, so the usual one is used"
            )

    def warnings(self, inputs: Sequence[str]) -> list[str]:
        """Of the entries that match no picture, and the references that are no frame."""
        # A Makefile maps one file at a time, and the other entries are for its other files.
        named = [] if has_folder(inputs) else map(os.path.dirname, inputs)
        folders = {os.path.join(folder, up) for folder in named for up in (".", "..")}
        configs = self._config, *self._presets.values()
        entries = {entry.where: entry for config in configs for entry in config.pictures}
        unmatched = [
            f"{where}: '{entry.pattern}' matches no picture"
            for where, entry in entries.items()
            if where not in self._matched and not _exists_in(folders, entry)
        ]
        return [*unmatched, *dict.fromkeys(self._missed_references)]


def printed_entries(config: Config) -> dict[str, dict[str, Value]]:
    """The entries with their presets spelt out, for a file that itself spells out every setting."""
    usual, entries = config.settings(), dict[str, dict[str, Value]]()
    for entry in config.pictures:
        changes = _differences(config.with_layer(entry.config).settings(), usual)
        entries[entry.pattern] = entries.pop(entry.pattern, {}) | changes | {**entry.config.own}
    return entries


def _differences(settings: Settings, usual: Settings) -> dict[str, Value]:
    values = {key: getattr(settings, key) for key in RULES}
    return {key: value for key, value in values.items() if value != getattr(usual, key)}


def _as_compared(path: str) -> str:
    """Cameras, Windows and macOS disagree on letter case, separators and composed accents."""
    return unicodedata.normalize("NFC", path).replace("\\", "/").casefold()


@cache
def _expression(pattern: str) -> re.Pattern[str]:
    """A pattern matches the end of a path, from a separator on, or else is that end literally.

    As in a shell, * and ? stay within a name, and ** does not. A final / stands for /**.
    """
    pattern = re.sub(r"^(\.{0,2}/)+", "", _as_compared(pattern))
    pattern += "**" if pattern.endswith("/") else ""
    wildcards = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}

    def translate(piece: str) -> str:
        if re.fullmatch(r"\[(?:\w-\w|\w)+\]", piece):
            return piece if _is_valid(piece) else re.escape(piece)
        return wildcards.get(piece) or re.escape(piece)

    pieces = re.split(r"(\*\*/|\*\*|\*|\?|\[[^]]+\])", _as_glob(pattern))
    wild = "".join(map(translate, pieces))
    return re.compile(f"(?:^|/)(?:{wild}|{re.escape(pattern)})$", re.DOTALL)


def _as_glob(pattern: str) -> str:
    """Each # of shot.####.exr stands for a digit."""
    pattern = re.sub(r"##+", lambda marker: "[0-9]" * len(marker[0]), pattern)
    return re.sub(r"\*{3,}", "**", pattern)


def _is_valid(characters: str) -> bool:
    return all(low <= high for low, high in re.findall(r"(\w)-(\w)", characters))


def _exists_in(folders: Iterable[str], entry: PictureEntry) -> bool:
    pattern = _as_glob(entry.pattern)
    return any(next(glob.iglob(pattern, root_dir=folder), None) for folder in folders)


def lost_correction(job: Job, stamp: Stamp, config: Config) -> str | None:
    """A warning if the job replaces a picture that was made singly with other settings."""
    stamped = {key: value for key, value in json.loads(stamp.settings).items() if key in RULES}
    # Grouping is no setting of one picture, and the stamp holds only the name of a file.
    wanted = {key: value for key, value in stamped.items() if key not in ("group", *FILE_SETTINGS)}
    if (match := stamped.get("match", "")) != job.settings.get("match", ""):
        wanted["match"] = match
    if all(getattr(job.own_settings, key) == value for key, value in wanted.items()):
        return None
    if wanted.get("operator") == FUNCTION:
        return f"{job.output.path} was made singly by a function, and this run replaces it"
    entry = entry_text(job.name.replace(os.sep, "/"), _shortest_entry(wanted, config))
    folder = f", with the folder of {match}," if wanted.get("match") else ""
    return (
        f"{job.output.path} was made singly with other settings, and this run replaces it; "
        f"to keep them, add this{folder} under pictures: {entry}"
    )


def _shortest_entry(wanted: dict[str, Value], config: Config) -> dict[str, Value]:
    """The entry that gives a picture of this config the `wanted` settings."""

    def entry(preset: str | None) -> dict[str, Value]:
        given = config.with_layer(load_layers(preset)).settings()
        changes = {key: value for key, value in wanted.items() if getattr(given, key) != value}
        return {"extends": preset, **changes} if preset else changes

    return min(map(entry, [None, *preset_names()]), key=len)
