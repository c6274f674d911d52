"""Decide whether an existing output came from this source or from another of the same name.

It came from this source if its stamp has the source's name, and either its folder (the source may
have been edited) or its content (it may have been moved). If the source was both moved and edited,
the other files of its folder decide. Another photograph is never an edit, even if a second memory
card puts it at the same path. In doubt the output is kept, and the source gets a second one.
"""

import json
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import xxhash

from hdrtm_cli.bands import each
from hdrtm_cli.batch.resume import capture_hash, content_hash, fingerprint
from hdrtm_cli.batch.sources import natural_order
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.stamp import ORIGIN_LENGTH, Stamp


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
