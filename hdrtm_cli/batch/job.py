"""A job, its result, and the tasks that hand its source to the pipeline."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from hdrtm_cli.batch.guard import Output
from hdrtm_cli.batch.sources import Source
from hdrtm_cli.config import Settings, Value
from hdrtm_cli.errors import as_file_error
from hdrtm_cli.formats.stamp import Single
from hdrtm_cli.pipeline.loading import Bracket
from hdrtm_cli.pipeline.picture import map_picture, merge_picture
from hdrtm_cli.scene.model import Scene

if TYPE_CHECKING:
    from hdrtm_cli.pipeline.matching import Reference
    from hdrtm_cli.temporal.frames import Correction

DEFAULTS = Settings()


@dataclass
class Result:
    """The content of each of a job's outputs, and its task's messages."""

    files: list[bytes | bytearray]
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # for -v
    stages: dict[str, float] = field(default_factory=dict)  # seconds
    findings: dict[str, float] = field(default_factory=dict)  # figures for the command to print


# Takes the stamp that each file must carry. It is sent to a worker, so it must pickle.
Task = Callable[["Job", bytes], Result]


@dataclass(frozen=True, slots=True)
class Job:
    sources: tuple[str, ...]  # one file, or the frames of a set
    outputs: tuple[Output, ...]
    task: Task
    settings: Mapping[str, Value]  # those that the outputs depend on; they go in the stamp
    reference: int = 0  # which source gives the job its name
    other_contents: tuple[str, ...] = ()  # the hashes of other files that the outputs depend on
    context: str = ""  # whatever else they depend on; it goes in the stamp
    brackets: bool = False  # the sources are exposures to merge, even if there is only one
    own_settings: Settings = DEFAULTS  # all of them; a config file may give each picture its own
    variant: Mapping[str, Value] = field(default_factory=dict)  # its values of what --vary varies
    name: str = ""  # the source's path below the folder that was searched
    corrected: Single = False  # the run is for this picture alone, with settings of its own
    matched: "Reference | None" = None  # the picture that the setting `match` names
    scene: Scene | None = None  # on a worker, if an earlier variant has loaded it

    @property
    def source(self) -> str:
        return self.sources[self.reference]

    @property
    def output(self) -> Output:
        return self.outputs[0]


def source_of(job: Job) -> str | Bracket | Scene:
    if job.scene:
        return job.scene
    return Bracket(job.sources, job.source) if job.brackets else job.source


def map_job(
    settings: Settings, job: Job, stamp: bytes, correction: "Correction | None" = None
) -> Result:
    """The picture, and then the two layer files if the job has names for them."""
    keep_layers = len(job.outputs) > 1
    with as_file_error(job.source):
        picture = map_picture(source_of(job), settings, stamp, correction, keep_layers, job.matched)
    files = [picture.data]
    if picture.layers:
        from hdrtm_cli.pipeline.layer_files import encode_layers

        files += encode_layers(picture.layers, stamp)
    return Result(files, picture.warnings, picture.notes, picture.stages)


def merge_job(settings: Settings, format: str, job: Job, stamp: bytes) -> Result:
    merged = merge_picture(Bracket(job.sources, job.source), settings, format, stamp)
    return Result([merged.data], merged.warnings, merged.notes, merged.stages)


def plan_jobs(
    sources: Sequence[Source],
    outputs: Sequence[tuple[Output, ...]],
    task: Task,
    settings: Mapping[str, Value],
    other_contents: tuple[str, ...] = (),
    own_settings: Settings = DEFAULTS,
) -> list[Job]:
    return [
        Job(
            source.files,
            own,
            task,
            settings,
            source.files.index(source.path),
            other_contents,
            brackets=bool(source.frames),
            own_settings=own_settings,
        )
        for source, own in zip(sources, outputs, strict=True)
    ]
