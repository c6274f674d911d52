"""One HTML page with no outside references, and a folder of pictures beside it."""

import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from hdrtm_cli.batch.guard import Guard, Kind, Output
from hdrtm_cli.batch.resume import fingerprint
from hdrtm_cli.errors import ConfigError

THUMBNAIL = ".small.jpg"
ASSETS = Path(__file__).with_name("page")


def permit(path: str, guard: Guard) -> Output:
    page = guard.permit(path, Kind.HTML)
    if page.is_stream:
        raise ConfigError(f"--html takes a file, since its pictures go beside it; not '{path}'")
    return page


def render(template: Path, data: Mapping[str, object]) -> bytes:
    """A template, with its data and the files that it names in double braces.

    Those files lie beside the template, or among the `ASSETS` that every page shares.
    """
    # Names reach the page only as JSON, which the script sets as text; no tag can end it early.
    inert = re.sub("[<>&]", lambda found: f"\\u{ord(found[0]):04x}", json.dumps(data))

    def part(found: re.Match[str]) -> str:
        if found[1] == "data":
            return inert
        beside = template.with_name(found[1])
        return (beside if beside.exists() else ASSETS / found[1]).read_text("utf-8")

    return re.sub(r"\{\{(.+?)\}\}", part, template.read_text("utf-8")).encode()


def data_in(path: str) -> dict[str, Any]:
    """The JSON data embedded in an existing page, or {} if there is no such page."""
    with suppress(OSError, ValueError):
        if found := re.search(rb'type="application/json">(\{[^<]*)', Path(path).read_bytes()):
            return json.loads(found[1])
    return {}


def picture_stem(page: str, *identity: str) -> str:
    """The path, without suffix, of a page's picture. It is a hash, to keep ratings blind."""
    return os.path.join(os.path.splitext(page)[0] + "_files", fingerprint(*identity)[:16])


def link(page: str, path: str) -> str:
    """A file's URL, relative to the page."""
    try:
        relative = os.path.relpath(path, os.path.dirname(page) or ".")
    except ValueError:  # on another of Windows' drives
        return Path(path).absolute().as_uri()
    return quote(os.fsencode(Path(relative).as_posix()))
