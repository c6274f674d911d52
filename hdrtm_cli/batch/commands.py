"""`hdrtm map` and `hdrtm merge`, once their arguments are parsed: find, plan and run."""

import os
from collections.abc import Callable, Sequence
from functools import partial

from hdrtm_cli.batch import inputs as finding
from hdrtm_cli.batch.destination import Destination
from hdrtm_cli.batch.guard import Kind, Output
from hdrtm_cli.batch.job import Job, merge_job, plan_jobs
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.batch.planning import MapRequest, Planner
from hdrtm_cli.batch.resume import stamped_settings
from hdrtm_cli.batch.run import run_jobs
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.sources import Inputs, Source, has_folder
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.config import Settings
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.presets import Config
from hdrtm_cli.config.rules import MERGING_FILES
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.stamp import Single


def map_files(
    inputs: Sequence[str], request: MapRequest, config: Config, options: RunOptions
) -> int:
    """Returns the exit status."""
    destination, settings = request.destination, request.complete(config.settings())
    if request.brackets:
        settings = _one_set_for_one_file(destination, settings)
        config = config.changed({"group": settings.group})
        found = finding.find_sets(inputs, options, settings, keep_singles=True)
        if destination.file and not options.force:
            finding.refuse_frame_as_output(destination.file, found)
    else:
        found = _find_scenes(inputs, destination, settings, options)

    planner = Planner(request, config, _is_single(found.sources, inputs))
    plan = planner.plan
    jobs = frames = plan(found.sources, found.warnings.append)
    if request.frames:
        from hdrtm_cli.batch.numbering import choose_frames

        jobs, missing = choose_frames(frames, request.frames)
        found.problems.update(missing)
    found.warnings.extend([*planner.warnings(inputs), *planner.losses(jobs, options.force)])
    report, workers = RunReport.of(options), Workers.of(options, planner.costliest or settings)
    fallback = revise = sheet = None
    if request.brackets:
        from hdrtm_cli.batch.fallback import Fallback

        fallback = Fallback(
            found.sources,
            settings,
            plan,
            workers,
            keep_singles=True,
            one_output=bool(destination.file),
        )
    if request.sequence:
        from hdrtm_cli.batch.sequence import SequenceRun

        sequences = SequenceRun(frames, jobs, workers, report)
        jobs, revise = sequences.recorded_jobs(), sequences.steadied_jobs
    if request.sheet:
        from hdrtm_cli.batch.sheet import plan_sheet

        sheet = partial(plan_sheet, request.sheet)
    return run_jobs(
        jobs,
        found,
        options,
        workers,
        report,
        also_read=planner.files,
        sheet=sheet,
        predict_error=partial(finding.why_not_hdr, settings),
        revise=revise,
        fallback=fallback,
    )


def merge_files(
    inputs: Sequence[str],
    destination: Destination,
    format: str,
    config_name: str | None,
    config: Config,
    options: RunOptions,
) -> int:
    """Returns the exit status."""
    from hdrtm_cli.batch.fallback import Fallback
    from hdrtm_cli.batch.picture_settings import PictureConfigs

    settings = _one_set_for_one_file(destination, config.settings())
    found = finding.find_sets(inputs, options, settings, keep_singles=False)
    if not found.sources and not found.problems:
        reasons = [f"{path}: {reason}" for path, reason in found.singles.items()]
        telling = found.warnings or reasons or [f"{inputs[0]}: no frames"]
        raise FileError(
            Cause.UNSUITABLE,
            telling[-1],
            remedy="there is nothing to merge, unless --group names the sets",
        )

    template = destination.template(settings, config_name)
    pictures = PictureConfigs(config.changed({"group": settings.group}), [{}])
    ignored: set[str] = set()

    def plan_set(source: Source, outputs: tuple[Output, ...], warn: Callable[[str], None]) -> Job:
        own = pictures.config_for([*source.files, *source.twins], {})[0].settings()
        pictures.check_reference(source, own)
        use = Use(own, MERGING_FILES, "a merge")
        for warning in use.warnings(key for key in use.ignored() if key not in ignored):
            warn(warning)
        ignored.update(use.ignored())
        # The task gets only the settings that the fingerprint covers: no other can change a merge.
        task = partial(merge_job, Settings().changed(use.in_effect()), format)
        return plan_jobs([source], [outputs], task, stamped_settings(own, MERGING_FILES))[0]

    def plan(sources: Sequence[Source], warn: Callable[[str], None]) -> list[Job]:
        outputs = destination.outputs(sources, {f".{format}": Kind.MERGED}, template, warn)
        return [plan_set(source, own, warn) for source, own in zip(sources, outputs, strict=True)]

    jobs = plan(found.sources, found.warnings.append)
    found.warnings.extend(pictures.warnings(inputs))
    workers = Workers.of(options, settings)
    return run_jobs(
        jobs,
        found,
        options,
        workers,
        RunReport.of(options),
        also_read=pictures.files,
        label="Merging",
        fallback=Fallback(found.sources, settings, plan, workers, keep_singles=False),
    )


def _is_single(sources: Sequence[Source], inputs: Sequence[str]) -> Single:
    if len(sources) != 1:
        return False
    if not has_folder(inputs):
        return True
    return "set" if len(sources[0].frames) > 1 else False


def _one_set_for_one_file(destination: Destination, settings: Settings) -> Settings:
    if destination.file and settings.group == "auto":
        return settings.changed({"group": "all"})
    return settings


def _find_scenes(
    inputs: Sequence[str], destination: Destination, settings: Settings, options: RunOptions
) -> Inputs:
    if destination.file and (len(inputs) > 1 or os.path.isdir(inputs[0])):
        raise destination.too_many_inputs()
    beside_inputs = not (destination.file or destination.folder)
    misplaced = finding.output_among_inputs(inputs, settings) if beside_inputs else None
    if misplaced and len(inputs) == 2 and not (os.path.exists(inputs[-1]) or options.report):
        raise misplaced  # before an unwanted picture is written
    found = finding.find_scenes(inputs[:-1] if misplaced else inputs, options.recursive, settings)
    if misplaced:
        found.problems[inputs[-1]] = str(misplaced)
    finding.suggest_brackets(found)
    return found
