"""Whether an output is up to date."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Literal, cast

import xxhash

from hdrtm_cli.batch.job import Job
from hdrtm_cli.config import Settings, Value
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.files import OCIO_SPACES
from hdrtm_cli.config.modes import DECOMPOSING, Step
from hdrtm_cli.config.operators import FUNCTION
from hdrtm_cli.config.presets import FILE_SETTINGS, config_files
from hdrtm_cli.errors import FileError, as_file_error
from hdrtm_cli.formats.files import open_regular
from hdrtm_cli.formats.registry import format_of
from hdrtm_cli.formats.stamp import make_stamp, read_stamp
from hdrtm_cli.version import __version__

if TYPE_CHECKING:
    from hdrtm_cli.config.functions import FunctionSettings


def content_hash(path: str) -> str:
    """XXH3, because hashing dominates a rerun and SHA-256 is several times slower."""
    digest = xxhash.xxh3_128()
    with as_file_error(path), open_regular(path) as file:
        while block := file.read(1 << 18):
            digest.update(block)
    return digest.hexdigest()


def capture_hash(path: str) -> str:
    """A hash of the camera model and capture time, which survives edits. Empty for a render.

    It is too short to reveal a time that `--metadata none` has left out.
    """
    with suppress(FileError), as_file_error(path), open_regular(path) as file:
        if block := format_of(file).metadata(file).exif:
            from hdrtm_cli.formats.metadata import exif, tags

            found = exif.parse(block)
            model, taken = found.main.get(tags.MODEL), found.photo.get(tags.TAKEN)
            if model and taken:
                return xxhash.xxh3_64_hexdigest(json.dumps([model.text, taken.text]).encode())[:5]
    return ""


def fingerprint(*ingredients: str | Mapping[str, object] | list[str], version: str = "") -> str:
    return xxhash.xxh3_128_hexdigest(json.dumps([version or __version__, *ingredients]).encode())


def job_fingerprint(job: Job) -> str:
    return fingerprint(
        *map(content_hash, job.sources), *job.other_contents, job.settings, job.context
    )


def stamp_for(job: Job) -> bytes:
    contents = [content_hash(source) for source in job.sources]
    whole = fingerprint(*contents, *job.other_contents, job.settings, job.context)
    kind, content = job.output.kind.name.lower(), contents[job.reference]
    capture = capture_hash(job.source)
    return make_stamp(
        job.source,
        whole,
        job.settings,
        kind,
        job.context,
        content,
        capture,
        frames=len(job.sources),
        single=job.corrected,
    )


def freshness(job: Job) -> Literal["stale", "current", "edited"]:
    """Whether an output is up to date. "edited" means that another program has changed it since."""
    stamps = [stamp for output in job.outputs if (stamp := read_stamp(output.path))]
    if len(stamps) < len(job.outputs) or job.output.is_stream:
        return "stale"
    if {stamp.fingerprint for stamp in stamps} != {job_fingerprint(job)}:
        return "stale"
    return "current" if all(stamp.intact for stamp in stamps) else "edited"


def stamped_settings(settings: Settings, steps: Step = DECOMPOSING) -> dict[str, Value]:
    """The settings for the stamp and the fingerprint. They hold no path, for privacy."""
    stamped = Use(settings, steps).in_effect()
    del stamped["max_megapixels"]  # it may refuse a picture, but never changes one
    for key in stamped.keys() & FILE_SETTINGS:
        if not str(stamped[key]).startswith("ocio://"):
            stamped[key] = os.path.basename(str(stamped[key]))
    return stamped


def operator_contents(settings: Settings) -> tuple[str, ...]:
    """What the picture depends on outside the settings: a view's config, or a user's code."""
    if settings.operator == FUNCTION and not settings.view:
        function = cast("FunctionSettings", settings).function
        return function.name, *map(content_hash, function.files)
    config = _ocio_config(settings)
    return (content_hash(config),) if os.path.isfile(config) else ()


def files_read(config: str | None, settings: Settings) -> list[str]:
    return [
        path for path in (*config_files(config), _ocio_config(settings)) if os.path.isfile(path)
    ]


def _ocio_config(settings: Settings) -> str:
    return settings.ocio if settings.view or settings.colorspace in OCIO_SPACES else ""
