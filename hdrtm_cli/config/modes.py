"""What decides whether a setting acts: the steps of the job, and how its picture is treated."""

from enum import Enum, Flag, auto


class Step(Flag):
    """A part of a job."""

    READ = auto()  # a file is decoded
    MERGE = auto()
    LOAD = auto()  # a file, a bracket or an array becomes a scene
    RENDER = auto()
    MATCH = auto()  # another picture may be metered in its place
    SEQUENCE = auto()
    ENCODE = auto()  # code values become a picture's file
    DESCRIBE = auto()  # the source's metadata goes into the output


EVERY_STEP = ~Step(0)
MAPPING = Step.READ | Step.LOAD | Step.RENDER | Step.MATCH | Step.ENCODE | Step.DESCRIBE
MERGING_FILES = Step.READ | Step.MERGE | Step.LOAD | Step.DESCRIBE
DECOMPOSING = Step.READ | Step.LOAD | Step.RENDER


class Mode(Enum):
    """How `natural` treats a picture. The file decides, unless `metering` or `referred` does."""

    SCENE = "scene metering"
    EXPOSED = "a picture that its author exposed"
    FILE = "file metering"
    DISPLAY = "a display-referred picture"
    DISPLAY_METERED = "a display-referred picture under scene metering"
    MAKERS = "a phone's own SDR picture"

    @property
    def develops(self) -> bool:
        """The input is scene light, and gets a camera's contrast and colour."""
        return self in DEVELOPING

    @property
    def by_file(self) -> bool:
        """The exposure is the file's alone, whatever is in the frame."""
        return self in (Mode.FILE, Mode.DISPLAY, Mode.MAKERS)


DEVELOPING = Mode.SCENE, Mode.EXPOSED, Mode.FILE
