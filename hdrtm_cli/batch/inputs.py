"""From a command's arguments to its sources: files, or sets of exposures."""

import os
import shlex
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, filterfalse, islice

from hdrtm_cli.batch import stdin
from hdrtm_cli.batch.destination import PICTURES
from hdrtm_cli.batch.job import Job
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.batch.resume import Claim
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.sources import (
    CAMERA_SUFFIXES,
    HDR_SUFFIXES,
    Inputs,
    expand,
    find_sources,
    is_hdr_input,
    is_our_output,
    is_pattern,
    is_picture_input,
)
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, ConfigError, FileError
from hdrtm_cli.formats.files import suffix_of
from hdrtm_cli.formats.registry import identify
from hdrtm_cli.formats.stamp import read_stamp
from hdrtm_cli.scene.colour import names_curve

_MOST_EXAMINED = 30  # pictures, to suggest --brackets


def named_files(names: Sequence[str], warn: Callable[[str], None]) -> list[str]:
    """Expand patterns in place, as a shell would, for commands whose arguments are positional."""
    files = []
    for name in names:
        matches, warnings = expand(name) if is_pattern(name) else ([], [])
        files += matches or [name]
        for warning in warnings:
            warn(warning)
    return files


def one_file(name: str) -> str:
    file, *more = named_files([name], lambda gaps: None)
    if more:
        raise ConfigError(f"{name} names {len(more) + 1} files, where one is needed")
    return file


def find_scenes(inputs: Sequence[str], recursive: bool, settings: Settings) -> Inputs:
    wanted = is_picture_input if names_curve(settings.colorspace) else is_hdr_input
    return find_sources(inputs, recursive, wanted)


def find_sets(
    inputs: Sequence[str], options: RunOptions, settings: Settings, keep_singles: bool
) -> Inputs:
    """One source for each set. With `keep_singles`, every other picture is a source too."""
    from hdrtm_cli.batch.grouping import group_sources
    from hdrtm_cli.formats.captures import FRAME_SUFFIXES

    def is_frame(path: str) -> bool:
        suffix = suffix_of(path)
        return (suffix in FRAME_SUFFIXES or suffix in CAMERA_SUFFIXES) and not is_our_output(path)

    def is_scene(path: str) -> bool:
        wants_scenes = keep_singles and settings.group != "all"
        return wants_scenes and (_is_merge(path) or not is_frame(path)) and is_hdr_input(path)

    found = find_sources(
        inputs, options.recursive, lambda path: is_frame(path) or is_scene(path), cards=True
    )
    paths = [source.path for source in found.sources]
    scenes = set(filter(is_scene, paths))
    others = [path for path in paths if path not in scenes]
    # A star rating or a keyword leaves our stamp in an output, though no longer intact.
    ours = _made_from(others, others) | set(filter(_is_merge, others))
    with RunReport.of(options).clock("Grouping"):
        frames = [
            source
            for source in found.sources
            if source.path not in scenes and source.path not in ours
        ]
        grouped = group_sources(frames, settings, keep_singles, Workers.of(options, settings))
    in_sets = [
        path
        for source in grouped.sources
        if len(source.frames) > 1
        for path in source.frames + source.twins
    ]
    ours |= _made_from(filter(_is_merge, scenes), in_sets)

    sources = {
        source.path: source._replace(low_priority=False)
        for source in found.sources
        if source.path in scenes and source.path not in ours
    }
    sources |= {source.path: source for source in grouped.sources}
    return grouped._replace(
        sources=[sources[path] for path in paths if path in sources],
        problems=found.problems | grouped.problems,
        passed_over=found.passed_over
        | {path: "written by hdrtm" for path in paths if path in ours}
        | grouped.passed_over,
        warnings=found.warnings + grouped.warnings,
    )


def _is_merge(path: str) -> bool:
    stamp = read_stamp(path)
    return stamp is not None and stamp.kind == "merged"


def _made_from(files: Iterable[str], sources: Sequence[str]) -> set[str]:
    """The files whose stamp says that hdrtm made them from one of `sources`."""
    by_name = defaultdict(list)
    for source in sources:
        by_name[os.path.basename(source)].append(source)
    return {
        path
        for path in files
        if (stamp := read_stamp(path))
        for source in by_name[stamp.source]
        if source != path
        and (
            os.path.dirname(source) == os.path.dirname(path)
            or Claim(path, stamp, source).has_path()
        )
    }


def output_among_inputs(inputs: Sequence[str], settings: Settings) -> FileError | None:
    """An error for the last input, if it looks like an output that lacks its -o."""
    source, last = inputs[0], inputs[-1]
    if len(inputs) < 2 or stdin.is_copy(last) or is_pattern(last):
        return None
    (stem, suffix), (last_stem, last_suffix) = (
        os.path.splitext(name.lower()) for name in (source, last)
    )
    if len(inputs) == 2 and not os.path.isdir(source) and last_suffix in PICTURES.keys() - {suffix}:
        earlier_output = read_stamp(last) and last_stem in (stem, source.lower())
        sdr = identify(last).kind == "sdr" and not names_curve(settings.colorspace)
        if not os.path.lexists(last) or (sdr and not earlier_output):
            command = shlex.join(["hdrtm", "map", stdin.unmasked(source, "-"), "-o", last])
            problem = f"{last} is not an HDR input"
            return FileError(Cause.UNSUITABLE, problem, f"to write it, use: {command}")
    if not os.path.lexists(last) and last_suffix not in (suffix, *HDR_SUFFIXES):
        return FileError(
            Cause.ACCESS, "no such file or folder", "an output needs -o before it", last
        )
    return None


def refuse_frame_as_output(output: str, found: Inputs) -> None:
    """`--brackets -o *.jpg` would overwrite the first frame, which the guard allows for SDR."""

    def family(path: str) -> tuple[str, str]:
        return os.path.dirname(os.path.abspath(path)), suffix_of(path)

    among_frames = family(output) in {
        family(frame) for source in found.sources for frame in source.files
    }
    if among_frames and identify(output).kind == "sdr" and not read_stamp(output):
        raise FileError(
            Cause.PROTECTED,
            "exists and may be one of the frames",
            remedy="--force replaces it",
            path=output,
        )


def suggest_brackets(found: Inputs) -> None:
    """Warn if the SDR pictures, named or passed over, look like sets of exposures."""
    named = (
        source.path for source in found.sources if source.path.lower().endswith((".jpg", ".jpeg"))
    )
    paths = [*islice(filterfalse(is_our_output, chain(found.passed_over, named)), _MOST_EXAMINED)]
    sdr = [path for path in paths if len(paths) > 1 and identify(path).kind == "sdr"]
    if len(sdr) > 1:
        from hdrtm_cli.batch.grouping import looks_like_brackets

        if looks_like_brackets(sdr):
            found.warnings.append(
                "these look like bracketed exposures; --brackets merges and maps them"
            )


def why_not_hdr(settings: Settings, job: Job) -> str | None:
    identity = identify(job.source)
    if identity.kind == "sdr" and not job.brackets and not names_curve(settings.colorspace):
        return f"{job.source}: {identity.reason}"
    return None
