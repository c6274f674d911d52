"""Presets and users' YAML files: finding, reading and printing them."""

import codecs
import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from hdrtm_cli.config.operators import FUNCTION
from hdrtm_cli.config.rules import Value
from hdrtm_cli.config.settings import RULES, Settings, canonical_key, check, nearest
from hdrtm_cli.errors import ConfigError, FileError, as_file_error

if TYPE_CHECKING:  # a run with no config need not load these
    import yaml

    from hdrtm_cli.config.functions import UserFunction

LARGEST_FILE = 64 * 1024
LONGEST_CHAIN = 100
FILE_SETTINGS = ("ocio", "match")  # each names a file, relative to the config that gives it

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the presets inside the package; a checkout has them beside it.
PRESETS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


class PictureEntry(NamedTuple):
    """An entry under `pictures:`."""

    pattern: str
    config: "Config"
    where: str  # its file and line


@dataclass(frozen=True)
class Config:
    """Settings in two layers, so that the preset can be swapped beneath the user's own values."""

    preset: Mapping[str, Value] | None = None  # None keeps the one beneath, or else the defaults
    own: Mapping[str, Value] = field(default_factory=dict)
    pictures: tuple[PictureEntry, ...] = ()
    files: tuple[str, ...] = ()  # all that were read
    function: "UserFunction | None" = None  # the user's own operator, in place of a preset

    def settings(self) -> Settings:
        values = {**(self.preset or {}), **self.own}
        if self.function:
            from hdrtm_cli.config.functions import FunctionSettings

            return FunctionSettings(function=self.function).changed(values)
        return Settings().changed(values)

    def changed(self, changes: Mapping[str, object]) -> "Config":
        checked = dict(check(key, value) for key, value in changes.items())
        return replace(self, own={**self.own, **checked})

    def unused_entries(self, user: str) -> list[str]:
        """A warning if there are entries, for a command or a function that does not apply them."""
        problem = f"{user} does not use the settings for single pictures; hdrtm map does"
        return [f"{self.pictures[0].where}: {problem}"] if self.pictures else []

    def with_layer(self, above: "Config") -> "Config":
        return Config(
            self.preset if above.preset is None else above.preset,
            {**self.own, **above.own},
            self.pictures + above.pictures,
            above.files + self.files,
            self.function if above.preset is None else above.function,
        )


def load_layers(config: str | os.PathLike[str] | None) -> Config:
    """A preset, given by name, a YAML file or FILE.py:FUNCTION; the defaults for None.

    As it may name code to run, `config` must come from the command line or a Python caller, and
    never from the contents of a file.
    """
    if config is None:
        return Config()
    if not names_code(os.fspath(config)):
        return _load(_locate(os.fspath(config), Path()))
    from hdrtm_cli.config.functions import find_function

    function = find_function(os.fspath(config))
    return Config(method_defaults(FUNCTION), files=function.files, function=function)


def names_code(config: str) -> bool:
    return bool(re.search(r"\.py(:\w*)?$", config))


def config_name(config: str) -> str:
    """The short name of a preset, a file or a function."""
    return config.rpartition(":")[2] if names_code(config) else Path(config).stem


def load_settings(config: str | os.PathLike[str] | None) -> Settings:
    return load_layers(config).settings()


def config_files(config: str | os.PathLike[str] | None) -> list[str]:
    return list(load_layers(config).files)


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.yaml"))


def summaries() -> dict[str, str]:
    """Each preset's name, with the first line of its file."""
    texts = {name: _read_text(PRESETS / f"{name}.yaml") for name in preset_names()}
    return {name: text.partition("\n")[0].removeprefix("# ") for name, text in texts.items()}


def method_defaults(operator: str) -> dict[str, Value]:
    """The values in the preset of a published method or a baseline: no choice of the user's."""
    if operator == "natural":
        return {}
    if operator == FUNCTION:
        return {"dither": False}  # as for the baselines that it is compared with
    return _preset_values("paper" if operator == "published" else operator)


def look_in_use(settings: Settings) -> dict[str, Value]:
    """The values of `vivid` or `interior`, if these settings hold most of what that one sets."""
    for name in ("vivid", "interior"):
        values = _preset_values(name)
        own = [key for key, value in values.items() if value != RULES[key].default]
        if sum(getattr(settings, key) == values[key] for key in own) > len(own) / 2:
            return values
    return {}


@cache
def _preset_values(name: str) -> dict[str, Value]:
    values = vars(load_settings(name)).items()
    return {key: value for key, value in values if key != "operator"}


def to_yaml(settings: Settings, pictures: Mapping[str, Mapping[str, Value]] | None = None) -> str:
    """A commented config file that reproduces these settings, wherever it is saved."""
    if settings.operator == FUNCTION:
        raise ConfigError("a config file cannot name a function", "give it to -c on every run")
    in_effect = _with_absolute_paths(settings.in_effect())
    values = {key: f"{key}: {_yaml_value(value)}" for key, value in in_effect.items()}
    lines = [f"{line:<28}  # {RULES[key].help}" for key, line in values.items()]
    if pictures:
        lines.append("pictures:")
        for pattern, own in pictures.items():
            lines.append(f"  {entry_text(pattern, _with_absolute_paths(own))}")
    return "".join(f"{line}\n" for line in lines)


def _with_absolute_paths(values: Mapping[str, Value]) -> dict[str, Value]:
    return {
        key: _resolve_path(Path.cwd(), str(value)) if key in FILE_SETTINGS else value
        for key, value in values.items()
    }


def entry_text(pattern: str, values: Mapping[str, Value]) -> str:
    """One line to put under `pictures:`."""
    pairs = ", ".join(f"{key}: {_yaml_value(value)}" for key, value in values.items())
    return f"{json.dumps(pattern, ensure_ascii=False)}: {{{pairs}}}"


def _yaml_value(value: Value) -> str:
    if isinstance(value, str) and value[:1].isalpha() and value.isalnum():
        return value if value.lower() not in ("yes", "no", "null") else f'"{value}"'
    text = json.dumps(value, ensure_ascii=False)
    # YAML 1.1 takes 1e-05 for text and 1.0e-05 for a number.
    return text.replace("e", ".0e") if isinstance(value, float) and "." not in text else text


def _locate(name: str, folder: Path) -> Path:
    presets, normalised = preset_names(), name.strip().lower().replace("_", "-")
    if normalised in presets:
        return PRESETS / f"{normalised}.yaml"
    if name and os.path.exists(folder / name):
        return folder / name
    raise ConfigError(
        f"'{name}' is neither a file nor a preset; did you mean '{nearest(normalised, presets)}'? "
        f"The presets are {', '.join(presets)}"
    )


def _load(path: Path, followed: frozenset[str] = frozenset()) -> Config:
    """A file on top of those that it extends, none of which may be among `followed`."""
    config = _section(path, _compose(path), followed | {os.path.realpath(path)})
    if path.parent == PRESETS:
        config = replace(config, preset={**(config.preset or {}), **config.own}, own={})
    return replace(config, preset=config.preset or {}, files=(str(path), *config.files))


def _section(
    path: Path, node: "yaml.Node | None", followed: frozenset[str], in_entry: bool = False
) -> Config:
    """The settings of a whole file, or of one of its `pictures:` entries."""
    parent, own = Config(), dict[str, Value]()
    pictures: list[PictureEntry] = []
    lines: dict[str, int] = {}
    for line, name, value in _pairs(path, node):
        key, where = canonical_key(name), f"{path}, line {line}"
        try:
            if lines.setdefault(key, line) != line or key in own:
                raise ConfigError(f"'{key}' is repeated from line {lines[key]}")
            if in_entry and key in ("pictures", "group"):
                raise ConfigError(f"{key} is for the whole run, and cannot be set for one picture")
            if key == "pictures":
                pictures += _picture_entries(path, value, followed)
            elif key == "extends":
                parent = _load_parent(_text(key, value), path, followed)
            elif key in FILE_SETTINGS:
                own[key] = _resolve_path(path.parent, _text(key, value))
            else:
                own[key] = check(key, _text(key, value), also=["extends", "pictures"])[1]
        except ConfigError as error:
            error.path = error.path or where
            raise
    if in_entry and parent.pictures:
        problem = "an entry cannot extend a file that has pictures of its own"
        raise ConfigError(problem, path=f"{path}, line {lines['extends']}")
    files = tuple(file for entry in pictures for file in entry.config.files)
    return parent.with_layer(Config(None, own, tuple(pictures), files))


def _load_parent(name: str, child: Path, followed: frozenset[str]) -> Config:
    if names_code(name):
        raise ConfigError("a config file cannot name code", "give the function to -c instead")
    parent = _locate(name, child.parent)
    if os.path.realpath(parent) in followed:
        raise ConfigError(f"'extends' goes round in a circle, back to {parent}")
    if len(followed) > LONGEST_CHAIN:
        raise ConfigError(f"'extends' may lead through at most {LONGEST_CHAIN} files")
    return _load(parent, followed)


def _picture_entries(
    path: Path, node: "yaml.Node", followed: frozenset[str]
) -> Iterator[PictureEntry]:
    """A pattern may be repeated, so that an entry can be pasted at the end."""
    for line, pattern, settings in _pairs(path, node):
        config = _section(path, settings, followed, in_entry=True)
        yield PictureEntry(pattern, config, f"{path}, line {line}")


def _compose(path: Path) -> "yaml.Node | None":
    """The file's tree of unparsed text.

    The YAML is only composed, never constructed: no tag can run code, and the setting's own
    type decides what `1e-4` or `"0.3"` means.
    """
    import yaml

    text = _read_text(path)

    def refuse(index: int, problem: str) -> ConfigError:
        return ConfigError(problem, path=f"{path}, line {text.count(chr(10), 0, index) + 1}")

    try:
        return yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        index = error.problem_mark.index if error.problem_mark else 0
        if text[index : index + 1] == "\t":
            raise refuse(index, "YAML allows no tab here; use spaces") from None
        if text[: index + 1].rpartition("\n")[2].lstrip().startswith("*"):
            raise refuse(index, 'a pattern that starts with * needs quotes, as "*.exr"') from None
        raise refuse(index, f"not YAML: {error.problem}") from None
    except yaml.reader.ReaderError as error:
        raise refuse(error.position, "a control character; is this a text file?") from None
    except RecursionError:
        raise refuse(0, "nested too deeply") from None


def _pairs(path: Path, node: "yaml.Node | None") -> Iterator[tuple[int, str, "yaml.Node"]]:
    """Each line number, key and value of a mapping."""
    if node is None or node.value == "":
        return
    if _kind(node) != "mapping":
        where = f"{path}, line {node.start_mark.line + 1}"
        raise ConfigError("expected lines of the form 'key: value'", path=where)
    for key, value in node.value:
        line = key.start_mark.line + 1
        try:
            name = _text("", key)
        except ConfigError as error:
            error.path = f"{path}, line {line}"
            raise
        yield line, name, value


def _text(key: str, node: "yaml.Node") -> str:
    items = node.value if key == "ev" and _kind(node) == "sequence" else [node]
    if any(_kind(item) != "scalar" for item in items):
        raise ConfigError("a setting takes one plain value, not a list or a section")
    text = ",".join(item.value for item in items)
    if "\N{REPLACEMENT CHARACTER}" in text:
        raise ConfigError("unknown text encoding", "save the file as UTF-8")
    return text


def _kind(node: "yaml.Node") -> str:
    """One of scalar, sequence and mapping."""
    return getattr(node, "id", "")


def _resolve_path(folder: Path, name: str) -> str:
    """OpenColorIO's built-in configs have names such as ocio://default, which are not paths."""
    if not name or name.startswith("ocio://"):
        return name
    return str(folder / os.path.expanduser(name))


def _read_text(path: Path) -> str:
    try:
        with as_file_error(path), open(path, "rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except FileError as error:
        raise ConfigError(error.problem, error.remedy, error.path) from None
    if len(data) > LARGEST_FILE:
        raise ConfigError(f"a config file may be at most {LARGEST_FILE >> 10} KiB", path=str(path))
    return decode_text(data).replace("\N{NO-BREAK SPACE}", " ")


def decode_text(data: bytes) -> str:
    """Text as editors and spreadsheets save it: UTF-8, -16 or -32, with any line ending."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8"
    text = data.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")
