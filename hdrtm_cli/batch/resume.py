"""Judging an existing output by its stamp: did it come from this source, and is it up to date?

It came from this source if its stamp has the source's name, and either its folder (the source may
have been edited) or its content (it may have been moved). If the source was both moved and edited,
the other files of its folder decide. Another photograph is never an edit, even if a second memory
card puts it at the same path. In doubt the output is kept, and the source gets a second one.
"""

import json
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Literal, NamedTuple, cast

import xxhash

from hdrtm_cli.bands import each
from hdrtm_cli.batch.job import Job
from hdrtm_cli.batch.sources import natural_order
from hdrtm_cli.config import Settings, Value
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.files import OCIO_SPACES
from hdrtm_cli.config.operators import FUNCTION
from hdrtm_cli.config.presets import FILE_SETTINGS, config_files
from hdrtm_cli.config.rules import Step
from hdrtm_cli.errors import FileError, as_file_error
from hdrtm_cli.formats.files import open_regular
from hdrtm_cli.formats.registry import format_of
from hdrtm_cli.formats.stamp import ORIGIN_LENGTH, Stamp, make_stamp, read_stamp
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


def stamped_settings(settings: Settings, steps: Step) -> dict[str, Value]:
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


class Claim(NamedTuple):
    """The hypothesis that `output`, which has this stamp, was made from `source`."""

    output: str
    stamp: Stamp
    source: str

    def has_name(self) -> bool:
        name = os.path.basename(self.source)
        return os.path.normcase(self.stamp.source) == os.path.normcase(name)

    def is_of_another_photograph(self) -> bool:
        recorded = self.stamp.capture
        return bool(recorded) and capture_hash(self.source) not in ("", recorded)

    def has_path(self) -> bool:
        # Release 0.1.0 recorded no folder, so only an output beside its source is certain.
        recorded = self.stamp.origin or "."
        return self.has_name() and recorded == hashed_path(self.output, self.source)

    def source_has_left(self) -> bool:
        """Whether the stamp's source is no longer in the folder that the stamp records."""
        start = os.path.dirname(os.path.abspath(self.output))
        folders = resolve(start, self.stamp.origin) if self.stamp.origin else []
        return not any(
            os.path.exists(os.path.join(folder, self.stamp.source)) for folder in folders
        )

    def folder_move(self) -> tuple[str, str, str]:
        """A key that is equal for all the files of a folder that was moved."""
        return self.stamp.origin, os.path.dirname(self.output), os.path.dirname(self.source)


def accepted_claims(claims: Sequence[Claim], sources: Sequence[str]) -> dict[Claim, bool]:
    """Match outputs to moved sources by content hash.

    Returns the accepted claims, each with True if it is certain and False if it is doubtful.
    """
    from_0_1_0 = any(not claim.stamp.content for claim in claims)
    hashed = sources if from_0_1_0 else list({claim.source for claim in claims})
    contents = dict(zip(hashed, each(_content, hashed), strict=True))
    frames = _frames_of_0_1_0(contents) if from_0_1_0 else {}

    def has_content(claim: Claim) -> bool:
        stamp = claim.stamp
        content = contents[claim.source]
        if stamp.content:
            return stamp.content == content
        # Release 0.1.0 recorded only the fingerprint, of a still or of a sequence's frame.
        return stamp.fingerprint in [
            fingerprint(content, json.loads(stamp.settings), context, version=stamp.version)
            for context in ("", frames[claim.source])
        ]

    verdicts = {claim: True for claim in claims if has_content(claim)}
    # A source that was edited as well as moved is accepted if most of its folder moved with it.
    votes: Counter[tuple[str, str, str]] = Counter()
    for claim in claims:
        votes[claim.folder_move()] += 1 if claim in verdicts else -1
    for claim in claims:
        if votes[claim.folder_move()] >= 0 and claim.source_has_left():
            verdicts.setdefault(claim, True)
        elif not claim.stamp.content and _is_newer(claim.source, claim.output):
            # An edit or another source? Release 0.1.0 reused the name, and scripts expect that.
            verdicts.setdefault(claim, False)
    return verdicts


def _content(source: str) -> str:
    with suppress(FileError):  # it is reported when the job is tried
        return content_hash(source)
    return ""


def _frames_of_0_1_0(contents: dict[str, str]) -> dict[str, str]:
    """The sequence data that release 0.1.0 put in each source's fingerprint."""
    frames = sorted(contents, key=natural_order)
    whole = fingerprint([contents[frame] for frame in frames], version="0.1.0")
    return {frame: f"frame {index} of {whole}" for index, frame in enumerate(frames)}


def _is_newer(path: str, other: str) -> bool:
    with suppress(OSError):
        return os.path.getmtime(path) > os.path.getmtime(other)
    return False


def hashed_path(output: str, source: str) -> str:
    """The relative path from an output's folder to its source's, as a stamp records it.

    Pictures get published, and even a relative path may reveal /home/NAME/CLIENT. So each folder's
    name is replaced by a short hash, which is enough to find the folder again on the same disk.
    """
    path = _real_folder(source)
    with suppress(ValueError):  # Windows has no relative path to another drive
        path = os.path.relpath(path, _real_folder(output))
    steps = "/".join(name if name in (".", "..") else _hashed(name) for name in path.split(os.sep))
    return steps if len(steps) <= ORIGIN_LENGTH else xxhash.xxh3_64_hexdigest(steps.encode())


def _real_folder(file: str) -> str:
    return os.path.realpath(os.path.dirname(os.path.abspath(file)))


@lru_cache(256)
def resolve(folder: str, steps: str) -> list[str]:
    """The folders that a hashed path leads to: none if they have gone, and rarely two."""
    reached = [os.path.realpath(folder)]
    # The slices bound the search, whatever a damaged stamp holds.
    for step in steps.split("/")[:ORIGIN_LENGTH]:
        reached = [path for parent in reached[:4] for path in _matching_folders(step, parent)]
    return reached


def _matching_folders(step: str, parent: str) -> list[str]:
    if step in (".", ".."):
        return [os.path.normpath(os.path.join(parent, step))]
    with suppress(OSError):
        return [os.path.join(parent, name) for name in os.listdir(parent) if _hashed(name) == step]
    return []


def _hashed(name: str) -> str:
    return xxhash.xxh3_64_hexdigest(os.fsencode(os.path.normcase(name)))[:7]
