"""A user's own operator, named as FILE.py:FUNCTION in place of a preset.

The function is not a setting, so no config file, --set or stamp can name one. It is known only to
a subclass of `Settings`, which is made when the command line or a Python caller asks for it.
"""

import ast
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hdrtm_cli.config.operators import FUNCTION, Operator
from hdrtm_cli.config.settings import Settings
from hdrtm_cli.errors import ConfigError


class UserFunction(NamedTuple):
    path: str  # absolute, since a worker may be in another folder
    name: str
    files: tuple[str, ...]  # that one, and the modules beside it that it imports

    def __str__(self) -> str:
        return f"{os.path.basename(self.path)}:{self.name}"


@dataclass(frozen=True, kw_only=True)
class FunctionSettings(Settings):
    operator: str = FUNCTION
    function: UserFunction

    @property
    def traits(self) -> Operator:
        if self.view or self.operator != FUNCTION:
            return super().traits
        return Operator(FUNCTION, joins_panoramas=False)


def find_function(config: str) -> UserFunction:
    """Check what can be checked without running the file, which may take long to import."""
    path, _, name = config.rpartition(":")
    if not (path.endswith(".py") and name.isidentifier()):
        file = config.removesuffix(":")
        raise ConfigError("no function is named", f"use {file}:FUNCTION", file)
    try:
        source = Path(path).read_bytes()
        code = compile(source, path, "exec", dont_inherit=True)
    except OSError as error:
        raise ConfigError(str(error.strerror).lower(), path=path) from None
    except SyntaxError as error:
        raise ConfigError(error.msg, path=f"{path}, line {error.lineno or 1}") from None
    except ValueError:  # a null byte, in Python 3.11
        raise ConfigError("not a Python file", path=path) from None
    if name not in code.co_names and b"import *" not in source:
        raise ConfigError(f"it defines no function '{name}'", path=path)
    return UserFunction(os.path.abspath(path), name, _files_of(Path(path)))


def _files_of(script: Path) -> tuple[str, ...]:
    files = [script]
    for file in files:  # the list grows as imports are found
        with suppress(SyntaxError, ValueError, OSError):  # these are reported when it runs
            for candidate in _imported_paths(file, script.parent):
                if candidate not in files and candidate.is_file():
                    files.append(candidate)
    return tuple(map(str, files))


def _imported_paths(file: Path, root: Path) -> Iterator[Path]:
    """Where each module that the file imports would lie, if it were under `root`."""
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            modules = [root.joinpath(*alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = Path(os.path.normpath(file / ("../" * node.level))) if node.level else root
            package = base.joinpath(*(node.module or "").split("."))
            modules = [package / alias.name for alias in node.names]
        else:
            continue
        for module in modules:
            for path in (module, *module.parents):
                if root in path.parents:
                    yield path.with_suffix(".py")
                    yield path / "__init__.py"
