"""Planning `hdrtm map`: which jobs, with which settings, and what they would replace."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

from hdrtm_cli.batch.destination import Destination
from hdrtm_cli.batch.guard import Kind
from hdrtm_cli.batch.job import Job, map_job, plan_jobs
from hdrtm_cli.batch.naming import LAYER_FILES, name_outputs
from hdrtm_cli.batch.resume import files_read, operator_contents, stamped_settings
from hdrtm_cli.batch.sources import Source
from hdrtm_cli.config import RULES, Settings
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.presets import Config
from hdrtm_cli.config.rules import MAPPING, Step
from hdrtm_cli.config.variants import Variant
from hdrtm_cli.errors import Cause, ConfigError, FileError
from hdrtm_cli.formats.stamp import Single, Stamp, read_stamp

if TYPE_CHECKING:
    from hdrtm_cli.batch.matching import References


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
    frames: frozenset[int] | None = None  # the numbers of those to write; None for all

    @property
    def steps(self) -> Step:
        steps = MAPPING
        if self.brackets:
            steps |= Step.MERGE
        if self.sequence:
            steps |= Step.SEQUENCE
        return steps


class Planner:
    """Turns sources into jobs: one for each variant, each with its picture's own settings."""

    def __init__(self, request: MapRequest, config: Config, singly: Single) -> None:
        self._request, self._config, self._singly = request, config, singly
        self._settings: dict[Settings, Settings] = {}  # as given, and completed
        self._references: References | None = None
        self._pictures = None
        if config.pictures or any(request.variants):
            from hdrtm_cli.batch.picture_settings import PictureConfigs

            self._pictures = PictureConfigs(config, request.variants)

    def plan(self, sources: Sequence[Source], warn: Callable[[str], None]) -> list[Job]:
        jobs: dict[str, list[Job]] = {source.path: [] for source in sources}
        for variant in self._request.variants:
            for job in self._plan_variant(sources, variant, warn):
                matches = job.settings.get("match")
                jobs[job.source].append(self._with_reference(job, sources) if matches else job)
        return [job for own in jobs.values() for job in own]

    @property
    def files(self) -> list[str]:
        """What the jobs read besides their sources."""
        configs = self._pictures.files if self._pictures else self._config.files
        others = (path for own in self._settings.values() for path in files_read(None, own))
        matched = self._references.files if self._references else []
        return [*dict.fromkeys([*configs, *others, *matched])]

    @property
    def costliest(self) -> Settings | None:
        return max(
            self._settings.values(), key=lambda own: own.traits.bytes_per_pixel, default=None
        )

    def warnings(self, inputs: Sequence[str]) -> list[str]:
        """Of the settings and the entries that had no effect."""
        uses = (Use(own, self._request.steps) for own in self._settings.values())
        lines = [*dict.fromkeys(line for use in uses for line in use.warnings())]
        return lines + self._pictures.warnings(inputs) if self._pictures else lines

    def losses(self, jobs: Sequence[Job], force: bool) -> Iterator[str]:
        """Warnings of the outputs whose replacement would undo a merge or a correction."""
        for job in jobs:
            stamp = None if job.output.vacant else read_stamp(job.output.path)
            if not stamp or stamp.source != os.path.basename(job.source):
                continue
            if stamp.frames > len(job.sources) == 1:
                problem = (
                    f"was made from a set of {stamp.frames} frames, and {job.source} is only one"
                )
                if self._singly and not (job.output.typed or force):
                    remedy = "name them all with --brackets, or --force replaces it"
                    raise FileError(Cause.PROTECTED, problem, remedy, job.output.path)
                yield f"{job.output.path}: {problem}"
            elif self._is_wider_than(stamp.single) and (force or stamp.intact):
                yield from self._lost_correction(job, stamp)

    def _is_wider_than(self, earlier: Single) -> bool:
        """A folder of several pictures is wider than one set's, and that than named files."""
        return bool(earlier) and self._singly not in (True, earlier)

    def _with_reference(self, job: Job, sources: Sequence[Source]) -> Job:
        from hdrtm_cli.batch.matching import References

        def settings_of(source: Source) -> Settings:
            return self._config_of([*source.files, *source.twins], {}).settings()

        if not self._references:
            self._references = References(sources, self._request.brackets, settings_of)
        return self._references.attach(job)

    def _config_of(self, files: Sequence[str], variant: Variant) -> Config:
        return self._pictures.config_for(files, variant)[0] if self._pictures else self._config

    def _lost_correction(self, job: Job, stamp: Stamp) -> list[str]:
        from hdrtm_cli.batch.picture_settings import lost_correction

        warning = lost_correction(job, stamp, self._config_of(job.sources, {**job.variant}))
        return [warning] if warning else []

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
        contents = cache(operator_contents)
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
                corrected = self._singly if _is_correction(job, self._singly) else False
                yield replace(job, variant=variant, name=source.relative, corrected=corrected)

    def _settings_of(self, sources: Sequence[Source], variant: Variant) -> dict[str, Settings]:
        if not self._pictures:
            settings = self._completed(self._config.settings())
            return {source.path: settings for source in sources}
        own = {}
        for source in sources:
            config, where = self._pictures.config_for([*source.files, *source.twins], variant)
            try:
                own[source.path] = self._completed(config.settings())
            except ConfigError as error:
                error.path = error.path or where
                raise
            self._pictures.check_reference(source, own[source.path])
        return own

    def _completed(self, settings: Settings) -> Settings:
        if settings not in self._settings:
            self._settings[settings] = self._request.complete(settings)
        return self._settings[settings]


def _is_correction(job: Job, singly: Single) -> bool:
    """Whether it changes an earlier output's settings, or gives named files a look of their own."""
    if not singly:
        return False
    moved = (key for key, value in job.settings.items() if value != RULES[key].default)
    if singly is True and any(Step.ENCODE not in RULES[key].steps for key in moved):
        return True
    stamp = read_stamp(job.output.path)
    return stamp is not None and json.loads(stamp.settings) != job.settings
