"""From a command's arguments to its sources: files, or sets of exposures."""

import os
from collections.abc import Sequence
from itertools import islice

from hdrtm_cli.batch.job import Job
from hdrtm_cli.batch.patterns import is_pattern
from hdrtm_cli.batch.sources import (
    Found,
    find_sources,
    is_hdr_input,
    is_our_output,
    is_picture_input,
)
from hdrtm_cli.cli.destination import PICTURES, with_stdin
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.formats.stamp import read_stamp
from hdrtm_cli.formats.table import identify
from hdrtm_cli.scene.spaces import names_curve

_MOST_EXAMINED = 30  # pictures, for a hint


def find_scenes(inputs: Sequence[str], recursive: bool, settings: Settings) -> Found:
    wanted = is_picture_input if names_curve(settings.colorspace) else is_hdr_input
    return find_sources(with_stdin(inputs), recursive, wanted)


def find_sets(inputs: Sequence[str], recursive: bool, settings: Settings, keep_lone: bool) -> Found:
    """Each set is one source. A frame in no set gets a warning, and is one too if `keep_lone`."""
    from hdrtm_cli.tasks.grouping import FRAME_SUFFIXES, group_frames

    def is_frame(path: str) -> bool:
        return os.path.splitext(path)[1].lower() in FRAME_SUFFIXES and not is_our_output(path)

    found = find_sources(with_stdin(inputs), recursive, is_frame)
    grouping = group_frames([source.path for source in found.sources], settings)
    sets = {one.reference: one.frames for one in grouping.sets}
    found.warnings.extend(f"{path}: {warning}" for path, warning in grouping.alone.items())
    found.passed_over.update(dict.fromkeys(grouping.twins, "the twin of a raw file"))
    sources = [
        source._replace(frames=sets.get(source.path, (source.path,)), junior=False)
        for source in found.sources
        if source.path in sets or (keep_lone and source.path in grouping.alone)
    ]
    return found._replace(sources=sources)


def refuse_output_as_input(inputs: Sequence[str]) -> None:
    """`hdrtm map a.exr b.png` is the habit of other programs."""
    if len(inputs) != 2:
        return
    source, last = inputs
    first_suffix, suffix = (os.path.splitext(name)[1].lower() for name in inputs)
    if suffix not in PICTURES or suffix == first_suffix or is_pattern(last):
        return
    if os.path.exists(last):
        stamp = read_stamp(last)
        stems = {os.path.splitext(name)[0] for name in inputs}
        if identify(last).kind == "hdr" or (stamp and len(stems) == 1):
            return
    raise ConfigError(f"{last} is no HDR input; to write it, use: hdrtm map {source} -o {last}")


def suggest_brackets(found: Found) -> None:
    """Warn if the ordinary pictures, named or passed over, look like sets of exposures."""
    named = (one.path for one in found.sources if one.path.lower().endswith((".jpg", ".jpeg")))
    paths = [
        *islice(
            (path for path in (*found.passed_over, *named) if not is_our_output(path)),
            _MOST_EXAMINED,
        )
    ]
    ordinary = [path for path in paths if identify(path).kind == "ordinary"]
    if len(ordinary) > 1:
        from hdrtm_cli.tasks.grouping import looks_like_brackets

        if looks_like_brackets(ordinary):
            found.warnings.append(
                "these look like bracketed exposures; --brackets merges and maps them"
            )


def why_not_hdr(settings: Settings, job: Job) -> str | None:
    identity = identify(job.source)
    if identity.kind == "ordinary" and not job.brackets and not names_curve(settings.colorspace):
        return f"{job.source}: {identity.reason}"
    return None
