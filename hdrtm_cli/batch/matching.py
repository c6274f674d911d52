"""--match: finding the picture that a file stands for, which may be its whole set."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from hdrtm_cli.batch.inputs import find_sets
from hdrtm_cli.batch.job import Job
from hdrtm_cli.batch.options import RunOptions
from hdrtm_cli.batch.resume import content_hash, fingerprint
from hdrtm_cli.batch.sources import Source
from hdrtm_cli.config import Settings
from hdrtm_cli.config.effects import Use
from hdrtm_cli.config.rules import Step
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.formats.files import file_identity
from hdrtm_cli.formats.registry import RAW, identify
from hdrtm_cli.pipeline.loading import Bracket
from hdrtm_cli.pipeline.matching import Reference


class References:
    """`settings_of` gives a source's own settings, which say how it is read or merged."""

    def __init__(
        self, sources: Sequence[Source], brackets: bool, settings_of: Callable[[Source], Settings]
    ) -> None:
        self._sources, self._brackets, self._settings_of = sources, brackets, settings_of
        self.files: list[str] = []  # all that the references are read from
        self._reference = cache(self._make_reference)
        self._source = cache(self._find_source)

    def attach(self, job: Job) -> Job:
        """The job with its reference, on whose content and loading it now depends."""
        reference, depends_on = self._reference(job.own_settings)
        return replace(job, matched=reference, other_contents=(*job.other_contents, depends_on))

    def _make_reference(self, settings: Settings) -> tuple[Reference, str]:
        source = self._source(settings.match)
        loading = Use(self._settings_of(source), Step.READ | Step.MERGE | Step.LOAD).in_effect()
        loading["max_size"] = settings.max_size
        contents = tuple(map(content_hash, source.files))
        picture = Bracket(source.frames, source.path) if source.frames else source.path
        reference = Reference(picture, settings.changed(loading), contents)
        del loading["max_megapixels"], loading["group"]
        return reference, fingerprint(*contents, loading)

    def _find_source(self, path: str) -> Source:
        identity = identify(path)
        if identity.kind not in ("hdr", "sdr"):
            raise ConfigError(f"cannot match {path}: {identity.reason}")
        alone = Source(path, os.path.basename(path))
        source = _holding(path, self._sources)
        if not source and (identity.kind == "sdr" or (self._brackets and identity.format is RAW)):
            # Its set lies outside this run, so its folder is grouped.
            folder, settings = os.path.dirname(path) or ".", self._settings_of(alone)
            automatic = settings.changed({"group": "auto"}) if settings.group == "all" else settings
            sets = find_sets([folder], RunOptions(quiet=True), automatic, keep_singles=True)
            source = _holding(path, sets.sources)
        source = source or alone
        self.files += source.files
        return source


def _holding(path: str, sources: Sequence[Source]) -> Source | None:
    wanted = file_identity(path)
    for source in sources:
        if wanted in map(file_identity, (*source.files, *source.twins)):
            return source
    return None
