"""From a command's arguments to its sources: files, or sets of exposures."""

import os
from collections.abc import Callable, Sequence
from itertools import chain, filterfalse, islice

import click

from hdrtm_cli.batch import stdin
from hdrtm_cli.batch.job import Job
from hdrtm_cli.batch.patterns import expand, is_pattern
from hdrtm_cli.batch.sources import (
    HDR_SUFFIXES,
    Inputs,
    find_sources,
    is_hdr_input,
    is_our_output,
    is_picture_input,
)
from hdrtm_cli.cli.destination import PICTURES
from hdrtm_cli.cli.options import RunOptions
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import ConfigError, FileError
from hdrtm_cli.formats.stamp import read_stamp
from hdrtm_cli.formats.table import identify
from hdrtm_cli.scene.spaces import names_curve

_MOST_EXAMINED = 30  # pictures, for a hint


def with_stdin(inputs: Sequence[str]) -> list[str]:
    """The inputs, with a copy of stdin for -. It lasts as long as the command."""
    if not set(inputs) & set(stdin.NAMES):
        return list(inputs)
    copy = click.get_current_context().with_resource(stdin.copied())
    return [copy if name in stdin.NAMES else name for name in inputs]


def named_files(names: Sequence[str], warn: Callable[[str], None]) -> list[str]:
    """For commands that go by position: patterns expanded in place, as a shell would."""
    files = []
    for name in with_stdin(names):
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
    return find_sources(with_stdin(inputs), recursive, wanted)


def find_sets(
    inputs: Sequence[str], run: RunOptions, settings: Settings, keep_lone: bool
) -> Inputs:
    """Each set is one source. A frame in no set gets a warning, and is one too if `keep_lone`."""
    from hdrtm_cli.tasks.grouping import FRAME_SUFFIXES, group_frames

    def is_frame(path: str) -> bool:
        return os.path.splitext(path)[1].lower() in FRAME_SUFFIXES and not is_our_output(path)

    def is_scene(path: str) -> bool:
        """An HDR file among the frames."""
        return keep_lone and settings.group != "all" and not is_frame(path) and is_hdr_input(path)

    found = find_sources(
        with_stdin(inputs), run.recursive, lambda one: is_frame(one) or is_scene(one)
    )
    scenes = {source.path for source in found.sources if is_scene(source.path)}
    with run.new_report().clock("Grouping"):
        grouping = group_frames(
            [one.path for one in found.sources if one.path not in scenes], settings
        )
    fate = "; it is mapped alone" if keep_lone else ""
    found.warnings.extend(f"{path}: {warning}{fate}" for path, warning in grouping.alone.items())
    found.passed_over.update(grouping.passed_over)

    frames = {one.reference: one.frames for one in grouping.sets} | dict.fromkeys(scenes, ())
    frames |= {path: (path,) for path in grouping.alone if keep_lone}
    sources = [
        source._replace(frames=frames[source.path], junior=False)
        for source in found.sources
        if source.path in frames
    ]
    return found._replace(sources=sources)


def output_among_inputs(inputs: Sequence[str], settings: Settings) -> dict[str, str]:
    """The last input and its error, if it seems meant as the output, as other programs take it."""
    source, last = inputs[0], inputs[-1]
    if len(inputs) < 2 or last in stdin.NAMES or is_pattern(last):
        return {}
    (stem, suffix), (last_stem, last_suffix) = (
        os.path.splitext(name.lower()) for name in (source, last)
    )
    if len(inputs) == 2 and not os.path.isdir(source) and last_suffix in PICTURES.keys() - {suffix}:
        swept_up = read_stamp(last) and last_stem in (stem, source.lower())
        ordinary = identify(last).kind == "ordinary" and not names_curve(settings.colorspace)
        if not os.path.lexists(last) or (ordinary and not swept_up):
            import shlex

            command = shlex.join(["hdrtm", "map", source, "-o", last])
            return {last: f"{last} is no HDR input; to write it, use: {command}"}
    if not os.path.lexists(last) and last_suffix not in (suffix, *HDR_SUFFIXES):
        return {last: f"{last}: no such file or folder; an output needs -o before it"}
    return {}


def refuse_frame_as_output(output: str, found: Inputs) -> None:
    """`--brackets -o *.jpg` would put the picture over the first frame, an ordinary picture."""

    def family(path: str) -> tuple[str, str]:
        return os.path.dirname(os.path.abspath(path)), os.path.splitext(path)[1].lower()

    among_frames = family(output) in {
        family(one) for source in found.sources for one in source.files
    }
    if among_frames and identify(output).kind == "ordinary" and not read_stamp(output):
        raise FileError(f"{output}: exists and may be one of the frames; --force replaces it")


def suggest_brackets(found: Inputs) -> None:
    """Warn if the ordinary pictures, named or passed over, look like sets of exposures."""
    named = (one.path for one in found.sources if one.path.lower().endswith((".jpg", ".jpeg")))
    paths = [*islice(filterfalse(is_our_output, chain(found.passed_over, named)), _MOST_EXAMINED)]
    ordinary = [path for path in paths if len(paths) > 1 and identify(path).kind == "ordinary"]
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
