"""A job and its result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from hdrtm_cli.batch.guard import Output
from hdrtm_cli.config import Value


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

    @property
    def source(self) -> str:
        return self.sources[self.reference]

    @property
    def output(self) -> Output:
        return self.outputs[0]
