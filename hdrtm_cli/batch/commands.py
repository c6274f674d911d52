"""`hdrtm map` and `hdrtm merge`, once their arguments are parsed: find, plan and run."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from hdrtm_cli.batch import inputs as finding
from hdrtm_cli.batch.destination import Destination
from hdrtm_cli.batch.guard import Kind
from hdrtm_cli.batch.job import Job, map_job, merge_job, plan_jobs
from hdrtm_cli.batch.naming import LAYER_FILES, name_outputs
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.batch.resume import files_read, stamped_settings, view_contents
from hdrtm_cli.batch.run import run_jobs
from hdrtm_cli.batch.run_report import RunReport
from hdrtm_cli.batch.sources import Inputs, Source, is_pattern
from hdrtm_cli.batch.workers import Workers
from hdrtm_cli.config import Settings
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.modes import MAPPING, MERGING_FILES, Step
from hdrtm_cli.config.presets import Config, config_files
from hdrtm_cli.config.variants import Variant
from hdrtm_cli.errors import Cause, ConfigError, FileError


class MapRequest(NamedTuple):
    """What `hdrtm map` was asked for, besides the settings of its pictures."""

    destination: Destination
    config: str | None = None  # the preset or the file, as the user named it
    brackets: bool = False
    sequence: bool = False
    dump_layers: str | None = None  # a folder
    sheet: str | None = None
    variants: Sequence[Variant] = ({},)
    # Checks a picture's settings against the command line, and fills in what they imply.
    complete: Callable[[Settings], Settings] = lambda settings: settings

    @property
    def steps(self) -> Step:
        steps = MAPPING
        if self.brackets:
            steps |= Step.MERGE
        if self.sequence:
            steps |= Step.SEQUENCE
        return steps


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

    planner = _Planner(request, config, singly=len(found.sources) == 1 and not _has_folder(inputs))
    plan = planner.plan
    jobs = plan(found.sources, found.warnings.append)
    found.warnings.extend(planner.warnings(inputs))
    report, workers = RunReport.of(options), Workers.of(options, planner.costliest or settings)
    fallback = revise = sheet = None
    if request.brackets:
        from hdrtm_cli.batch.fallback import Fallback

        fallback = Fallback(
            found.sources, settings, plan, keep_singles=True, one_output=bool(destination.file)
        )
    if request.sequence:
        from hdrtm_cli.batch.sequence import steadied_jobs
        from hdrtm_cli.batch.shots import as_frames

        jobs = as_frames(jobs)
        revise = partial(steadied_jobs, settings=settings, workers=workers, run_report=report)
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


class _Planner:
    """Turns sources into jobs: one for each variant, each with its picture's own settings."""

    def __init__(self, request: MapRequest, config: Config, singly: bool) -> None:
        self._request, self._config, self._singly = request, config, singly
        self._settings: dict[Settings, Settings] = {}  # as given, and completed
        self._pictures = None
        if config.pictures or any(request.variants):
            from hdrtm_cli.batch.picture_settings import PictureConfigs

            self._pictures = PictureConfigs(config, request.variants)

    def plan(self, sources: Sequence[Source], warn: Callable[[str], None]) -> list[Job]:
        jobs: dict[str, list[Job]] = {source.path: [] for source in sources}
        for variant in self._request.variants:
            for job in self._plan_variant(sources, variant, warn):
                jobs[job.source].append(job)
        return [job for own in jobs.values() for job in own]

    @property
    def files(self) -> list[str]:
        """The config files that the jobs read."""
        configs = self._pictures.files if self._pictures else self._config.files
        others = (path for own in self._settings.values() for path in files_read(None, own))
        return [*dict.fromkeys([*configs, *others])]

    @property
    def costliest(self) -> Settings | None:
        return max(
            self._settings.values(), key=lambda own: own.traits.bytes_per_pixel, default=None
        )

    def warnings(self, inputs: Sequence[str]) -> list[str]:
        """Of the settings and the entries that had no effect."""
        uses = (Use(own, self._request.steps) for own in self._settings.values())
        lines = [*dict.fromkeys(line for use in uses for line in use.warnings())]
        if self._pictures:
            # A Makefile maps one file at a time, and the other entries are for its other files.
            named = [] if _has_folder(inputs) else [os.path.dirname(path) for path in inputs]
            folders = [os.path.join(folder, up) for folder in named for up in (".", "..")]
            lines += self._pictures.unmatched(folders)
        return lines

    def _plan_variant(
        self, sources: Sequence[Source], variant: Variant, warn: Callable[[str], None]
    ) -> Iterator[Job]:
        request, destination = self._request, self._request.destination
        own = self._settings_of(sources, variant)
        # Sources are named together, so that clashes show, unless the names cannot be alike.
        alike = defaultdict(list)
        for source in sources:
            settings = own[source.path]
            layer = settings.layer if "{layer}" in destination.name else ""
            alike[settings.format, layer].append(source)
        if destination.file and len(sources) > 1:
            raise destination.too_many_inputs()
        stamped = cache(partial(stamped_settings, steps=request.steps))
        contents = cache(view_contents)
        for (format, _), group in alike.items():
            template = destination.template(own[group[0].path], request.config, variant)
            outputs = destination.outputs(group, {f".{format}": Kind.PICTURE}, template, warn)
            if request.dump_layers:
                dumps = name_outputs(group, request.dump_layers, LAYER_FILES, template, warn)
                outputs = [(*picture, *dump) for picture, dump in zip(outputs, dumps, strict=True)]
            for source, named in zip(group, outputs, strict=True):
                settings = own[source.path]
                task, others = partial(map_job, settings), contents(settings)
                (job,) = plan_jobs([source], [named], task, stamped(settings), others, settings)
                yield replace(job, variant=variant, name=source.relative, singly=self._singly)

    def _settings_of(self, sources: Sequence[Source], variant: Variant) -> dict[str, Settings]:
        if not self._pictures:
            settings = self._completed(self._config.settings())
            return {source.path: settings for source in sources}
        own = {}
        for source in sources:
            settings, where = self._pictures.settings_for(source, variant)
            try:
                own[source.path] = self._completed(settings)
            except ConfigError as error:
                error.path = error.path or where
                raise
        return own

    def _completed(self, settings: Settings) -> Settings:
        if settings not in self._settings:
            self._settings[settings] = self._request.complete(settings)
        return self._settings[settings]


def _has_folder(inputs: Sequence[str]) -> bool:
    return any(os.path.isdir(name) or is_pattern(name) for name in inputs)


def merge_files(
    inputs: Sequence[str],
    destination: Destination,
    format: str,
    config: str | None,
    settings: Settings,
    options: RunOptions,
) -> int:
    """Returns the exit status."""
    from hdrtm_cli.batch.fallback import Fallback

    settings = _one_set_for_one_file(destination, settings)
    found = finding.find_sets(inputs, options, settings, keep_singles=False)
    if not found.sources and not found.problems:
        first = found.warnings[-1] if found.warnings else f"{inputs[0]}: no frames"
        raise FileError(
            Cause.UNSUITABLE,
            first,
            remedy="there is nothing to merge, unless --group names the sets",
        )

    template = destination.template(settings, config)
    stamped = stamped_settings(settings, MERGING_FILES)
    # The task gets only the settings that the fingerprint covers, so no other can change a merge.
    own = Settings().changed(Use(settings, MERGING_FILES).in_effect())
    task = partial(merge_job, own, format)

    def plan(sources: Sequence[Source], warn: Callable[[str], None]) -> list[Job]:
        outputs = destination.outputs(sources, {f".{format}": Kind.MERGED}, template, warn)
        return plan_jobs(sources, outputs, task, stamped | {"format": format})

    return run_jobs(
        plan(found.sources, found.warnings.append),
        found,
        options,
        Workers.of(options, settings),
        RunReport.of(options),
        also_read=config_files(config),
        label="Merging",
        fallback=Fallback(found.sources, settings, plan, keep_singles=False),
    )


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
