"""Presets and users' YAML files: finding, reading and printing them."""

import codecs
import json
import os
from functools import cache
from pathlib import Path

from hdrtm_cli.config.rules import Value
from hdrtm_cli.config.settings import RULES, Settings, canonical_key, check, nearest
from hdrtm_cli.errors import ConfigError, FileError, as_file_error

LARGEST_FILE = 64 * 1024

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the presets inside the package; a checkout has them beside it.
PRESETS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.yaml"))


def summaries() -> dict[str, str]:
    """Each preset's name, with the first line of its file."""
    texts = {name: _read_text(PRESETS / f"{name}.yaml") for name in preset_names()}
    return {name: text.partition("\n")[0].removeprefix("# ") for name, text in texts.items()}


def load_settings(config: str | os.PathLike[str] | None) -> Settings:
    """The settings of a preset, given by name, or of a YAML file; the defaults for None."""
    files = reversed(_inheritance_chain(config).values())
    return Settings().changed({key: value for own in files for key, value in own.items()})


def method_defaults(operator: str) -> dict[str, Value]:
    """The values in the preset of a published method or a baseline: no choice of the user's."""
    if operator == "natural":
        return {}
    return _preset_values("paper" if operator == "published" else operator)


@cache
def _preset_values(name: str) -> dict[str, Value]:
    values = vars(load_settings(name)).items()
    return {key: value for key, value in values if key != "operator"}


def config_files(config: str | os.PathLike[str] | None) -> list[str]:
    """Every file that `load_settings` reads."""
    return list(map(str, _inheritance_chain(config)))


def to_yaml(settings: Settings) -> str:
    """A commented config file that reproduces these settings, wherever it is saved."""
    if settings.ocio:
        settings = settings.changed({"ocio": _resolve_ocio(Path.cwd(), settings.ocio)})
    lines = {key: f"{key}: {_yaml_value(value)}" for key, value in settings.in_effect().items()}
    return "".join(f"{line:<28}  # {RULES[key].help}\n" for key, line in lines.items())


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


def _inheritance_chain(config: str | os.PathLike[str] | None) -> dict[Path, dict[str, Value]]:
    """A file and those that it extends, each with its own settings."""
    chain, followed = {}, set()
    path = None if config is None else _locate(os.fspath(config), Path())
    while path:
        followed.add(os.path.realpath(path))
        chain[path], parent = _load(path, followed)
        path = parent
    return chain


def _load(path: Path, followed: set[str]) -> tuple[dict[str, Value], Path | None]:
    """A file's own settings, and the file that it extends, which must not be among `followed`."""
    changes: dict[str, Value] = {}
    parent = None
    for line, key, text in _entries(path):
        try:
            if key == "extends":
                parent = _locate(text, path.parent)
                if os.path.realpath(parent) in followed:
                    raise ConfigError(f"'extends' goes round in a circle, back to {parent}")
            elif key == "ocio":
                changes[key] = _resolve_ocio(path.parent, text)
            else:
                changes[key] = check(key, text, also=["extends"])[1]
        except ConfigError as error:
            raise ConfigError(f"{path}, line {line}: {error}") from None
    return changes, parent


def _resolve_ocio(folder: Path, name: str) -> str:
    """OpenColorIO's built-in configs have names such as ocio://default, which are not paths."""
    if not name or name.startswith("ocio://"):
        return name
    return str(folder / os.path.expanduser(name))


def _entries(path: Path) -> list[tuple[int, str, str]]:
    """Each line number, key and unparsed value.

    The YAML is only composed, never constructed: no tag can run code, and the setting's own
    type decides what `1e-4` or `"0.3"` means.
    """
    import yaml

    text = _read_text(path)

    def refuse(index: int, cause: str) -> ConfigError:
        return ConfigError(f"{path}, line {text.count(chr(10), 0, index) + 1}: {cause}")

    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        index = error.problem_mark.index if error.problem_mark else 0
        tab = text[index : index + 1] == "\t"
        cause = "YAML allows no tab here; use spaces" if tab else f"not YAML: {error.problem}"
        raise refuse(index, cause) from None
    except yaml.reader.ReaderError as error:
        raise refuse(error.position, "a control character; is this a text file?") from None
    except RecursionError:
        raise refuse(0, "nested too deeply") from None
    if root is None or root.value == "":
        return []
    if not isinstance(root, yaml.MappingNode):
        raise refuse(root.start_mark.index, "expected lines of the form 'key: value'")

    entries: dict[str, tuple[int, str, str]] = {}
    for key, value in root.value:
        where = key.start_mark
        is_list = isinstance(value, yaml.SequenceNode) and canonical_key(str(key.value)) == "ev"
        items = value.value if is_list else [value]
        if not all(isinstance(node, yaml.ScalarNode) for node in (key, *items)):
            raise refuse(where.index, "a setting takes one plain value, not a list or a section")
        name, given = canonical_key(key.value), ",".join(item.value for item in items)
        if name in entries:
            raise refuse(where.index, f"'{name}' is repeated from line {entries[name][0]}")
        if "\N{REPLACEMENT CHARACTER}" in key.value + given:
            raise refuse(where.index, "unknown text encoding; save the file as UTF-8")
        entries[name] = (where.line + 1, name, given)
    return list(entries.values())


def _read_text(path: Path) -> str:
    try:
        with as_file_error(path), open(path, "rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except FileError as error:
        raise ConfigError(str(error)) from None
    if len(data) > LARGEST_FILE:
        raise ConfigError(f"{path}: a config file may be at most {LARGEST_FILE // 1024} KiB")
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
