"""hdrtm map"""

import os
from collections.abc import Callable, Sequence
from functools import partial

import click

from hdrtm_cli.cli import options as shared
from hdrtm_cli.cli.help import LOOK, WRITING, Command
from hdrtm_cli.config import MERGING, READING, Settings
from hdrtm_cli.errors import ConfigError, FileError

_EXAMPLES = [
    ("hdrtm map room.exr", "room.png, beside it"),
    ("hdrtm map room.exr -o room.jpg -c interior", "another preset and format"),
    ("hdrtm map photos/ -r -o out/ --html check.html", "a tree, and a sheet to check it on"),
    ("hdrtm map card/ --brackets -o out/", "one picture for each set of exposures"),
    ("hdrtm map 'shot.####.exr' --sequence -o out/", "frames, with no flicker"),
    ("hdrtm map - --format jpg < a.hdr > a.jpg", "in a pipeline"),
]


@click.command("map", cls=Command, examples=_EXAMPLES)
@click.argument("inputs", nargs=-1, metavar="INPUT...", type=shared.PATH)
@shared.output_option("OUT", "A file, a folder, or - for stdout.  [default: beside INPUT]")
@shared.name_option
@shared.setting_options(*LOOK, *READING, "panorama", *WRITING, *MERGING)
@click.option("--dump-layers", type=shared.FOLDER, metavar="DIR", help="Save the layers there too.")
@click.option("--html", type=shared.PATH, metavar="FILE", help="Write a contact sheet of the run.")
@click.option("--sequence", is_flag=True, help="Treat the inputs as frames, and avoid flicker.")
@click.option("--brackets", is_flag=True, help="Merge each set of exposures, and map that.")
@shared.job_options
def map_command(
    inputs: tuple[str, ...],
    output: str | None,
    name: str | None,
    dump_layers: str | None,
    html: str | None,
    sequence: bool,
    brackets: bool,
    choices: shared.SettingOptions,
    run: shared.RunOptions,
) -> int:
    """Tone-map HDR files, or whole folders of them.

    An INPUT is a file, a folder, a pattern such as *.exr or shot.####.exr, or - for stdin.
    """
    from hdrtm_cli.batch.dependencies import files_read, stamped_settings, view_contents
    from hdrtm_cli.batch.job import Job
    from hdrtm_cli.batch.kinds import Kind
    from hdrtm_cli.batch.planning import LAYER_FILES, name_outputs, plan_jobs
    from hdrtm_cli.batch.shots import as_frames
    from hdrtm_cli.batch.sources import Source
    from hdrtm_cli.batch.tasks import map_job
    from hdrtm_cli.cli import inputs as finding
    from hdrtm_cli.cli.destination import PICTURES, Destination
    from hdrtm_cli.cli.running import run_jobs

    destination = Destination.parse(output, name, inputs, PICTURES)
    settings = _settings(choices, destination.format, run.quiet)
    if dump_layers:
        settings.require_layers()
    if run.print_config:
        return shared.print_config(settings)
    shared.require_inputs(inputs)
    settings = shared.with_checked_view(settings)

    if brackets:
        if destination.file and settings.group == "auto":
            settings = settings.changed({"group": "all"})
        found = finding.find_sets(inputs, run, settings, keep_singles=True)
        if destination.file and not run.force:
            finding.refuse_frame_as_output(destination.file, found)
    else:
        if stray := [key for key in MERGING if key in choices.flags]:
            raise ConfigError(f"the setting {stray[0]} needs --brackets")
        if destination.file and (len(inputs) > 1 or os.path.isdir(inputs[0])):
            raise destination.too_many_inputs()
        misplaced = finding.output_among_inputs(inputs, settings) if output is None else {}
        if misplaced and len(inputs) == 2 and not (os.path.exists(inputs[-1]) or run.report):
            raise FileError(*misplaced.values())  # before an unwanted picture is written
        found = finding.find_scenes(inputs[:-1] if misplaced else inputs, run.recursive, settings)
        found.problems.update(misplaced)
        finding.suggest_brackets(found)

    template, task = destination.template(settings, choices.config), partial(map_job, settings)
    stamped, view = stamped_settings(settings, brackets), view_contents(settings)

    def plan(sources: Sequence[Source], warn: Callable[[str], None]) -> list[Job]:
        outputs = destination.outputs(
            sources, {f".{settings.format}": Kind.PICTURE}, template, warn
        )
        if dump_layers:
            dumps = name_outputs(sources, dump_layers, LAYER_FILES, template, warn)
            outputs = [(*picture, *dump) for picture, dump in zip(outputs, dumps, strict=True)]
        return plan_jobs(sources, outputs, task, stamped, view)

    jobs, fallback = plan(found.sources, found.warnings.append), None
    if brackets:
        from hdrtm_cli.batch.fallback import Fallback

        fallback = Fallback(
            found.sources, settings, plan, keep_singles=True, one_output=bool(destination.file)
        )
    run_report, workers = run.new_report(), run.workers(settings)

    def steady(frames: Sequence[Job], stale: Sequence[Job]) -> list[Job]:
        from hdrtm_cli.batch.sequence import steadied_jobs

        return steadied_jobs(frames, stale, settings, workers, run_report)

    return run_jobs(
        as_frames(jobs) if sequence else jobs,
        found,
        run,
        workers,
        run_report,
        also_read=files_read(choices.config, settings),
        sheet=html,
        predict_error=partial(finding.why_not_hdr, settings),
        revise=steady if sequence else None,
        fallback=fallback,
    )


def _settings(choices: shared.SettingOptions, named_format: str | None, quiet: bool) -> Settings:
    from hdrtm_cli.formats.capabilities import check_output

    settings = choices.settings(quiet, **({"format": named_format} if named_format else {}))
    if not settings.view and (stray := choices.flags.keys() & {"display", "ocio"}):
        raise ConfigError(f"--{min(stray)} needs --view")
    asked_for = named_format or "format" in choices.flags
    if settings.gain_map and settings.format == "png" and not asked_for:
        settings = settings.changed({"format": "jpg"})
    if named_format and settings.format != named_format:
        raise ConfigError(
            f"the output is named .{named_format}, but the format is {settings.format}"
        )
    check_output(settings)
    return settings
