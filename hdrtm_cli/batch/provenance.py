"""Whose picture is this: this source's, or a namesake's?

Its source's, if the stamp has its name and either leads to its folder (it may have been edited) or
has its content (it may have been moved). If it was both moved and edited, its neighbours decide.
Another photograph is never an edit, though a second memory card puts it at the same path. In doubt
it is a namesake's, which costs a second file rather than the first.
"""

import json
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from hdrtm_cli.batch.patterns import natural_order
from hdrtm_cli.batch.relative_paths import follow, trail
from hdrtm_cli.batch.resume import capture_hash, content_hash, fingerprint
from hdrtm_cli.errors import FileError
from hdrtm_cli.formats.stamp import Stamp
from hdrtm_cli.threads import each


class Claim(NamedTuple):
    """That `output`, which has this stamp, was made from `source`."""

    output: str
    stamp: Stamp
    source: str

    def has_name(self) -> bool:
        return os.path.normcase(self.stamp.source) == os.path.normcase(
            os.path.basename(self.source)
        )

    def is_of_another_photograph(self) -> bool:
        recorded = self.stamp.capture
        return bool(recorded) and capture_hash(self.source) not in ("", recorded)

    def has_trail(self) -> bool:
        # With no trail, as from 0.1.0, only a picture beside its source is certain.
        return self.has_name() and (self.stamp.origin or ".") == trail(self.output, self.source)

    def source_has_left(self) -> bool:
        """Whether the stamp's source is gone from where it was, for all that can be told."""
        start = os.path.dirname(os.path.abspath(self.output))
        folders = follow(start, self.stamp.origin) if self.stamp.origin else []
        return not any(os.path.exists(os.path.join(one, self.stamp.source)) for one in folders)

    def move(self) -> tuple[str, str, str]:
        """The same for all the files of a folder that was moved."""
        return self.stamp.origin, os.path.dirname(self.output), os.path.dirname(self.source)


def upheld(claims: Sequence[Claim], sources: Sequence[str]) -> dict[Claim, bool]:
    """The claims that hold without a trail, surest first, and whether each is beyond doubt."""
    claims = [claim for claim in claims if claim.has_name()]
    from_0_1_0 = any(not claim.stamp.content for claim in claims)
    hashed = sources if from_0_1_0 else list({claim.source for claim in claims})
    contents = dict(zip(hashed, each(_content, hashed), strict=True))
    frames = _frames_of_0_1_0(contents) if from_0_1_0 else {}

    def has_content(claim: Claim) -> bool:
        stamp, content = claim.stamp, contents[claim.source]
        if stamp.content:
            return stamp.content == content
        return stamp.fingerprint in [
            fingerprint(content, json.loads(stamp.settings), context, version=stamp.version)
            for context in ("", frames[claim.source])
        ]

    verdicts = {claim: True for claim in claims if has_content(claim)}
    votes: Counter[tuple[str, str, str]] = Counter()
    for claim in claims:
        votes[claim.move()] += 1 if claim in verdicts else -1
    for claim in claims:
        if votes[claim.move()] >= 0 and claim.source_has_left():
            verdicts.setdefault(claim, True)
        elif not claim.stamp.content and _is_newer(claim.source, claim.output):
            # An edit or a namesake: 0.1.0 could not tell either, and scripts expect the name.
            verdicts.setdefault(claim, False)
    return verdicts


def _content(source: str) -> str:
    with suppress(FileError):  # it is reported when the job is tried
        return content_hash(source)
    return ""


def _frames_of_0_1_0(contents: dict[str, str]) -> dict[str, str]:
    """What that release's --sequence put in each source's fingerprint."""
    frames = sorted(contents, key=natural_order)
    whole = fingerprint([contents[frame] for frame in frames], version="0.1.0")
    return {frame: f"frame {at} of {whole}" for at, frame in enumerate(frames)}


def _is_newer(path: str, other: str) -> bool:
    with suppress(OSError):
        return os.path.getmtime(path) > os.path.getmtime(other)
    return False
