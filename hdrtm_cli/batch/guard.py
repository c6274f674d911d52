"""The write guard: every file is written through it, so that a mistyped name cannot destroy one.

    guard = Guard(inputs, force)
    table = guard.permit("scores.csv", Kind.CSV)    # before the work, so that a refusal is quick
    table.write(data)

docs/usage.md, "What may be replaced", has the rules as a table.
"""

import os
import re
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from itertools import count

from hdrtm_cli.batch import stdin
from hdrtm_cli.errors import Cause, ConfigError, FileError, as_file_error
from hdrtm_cli.formats.files import file_identity, open_regular, write_whole
from hdrtm_cli.formats.registry import format_of, identify
from hdrtm_cli.formats.stamp import is_unchanged, read_stamp


class Kind(Enum):
    """What kind of file this is. Each value completes the message "it is ..."."""

    PICTURE = "a picture"
    MERGED = "a merged HDR file"
    LAYERS = "a file of layers"
    CODED = "a coded picture"
    JSON = "a JSON report"
    CSV = "a table of results"
    MARKDOWN = "a Markdown table"
    LATEX = "a LaTeX table"
    HTML = "an HTML report"
    # Never written
    ORIGINAL = "an HDR original"
    DAMAGED = "a damaged picture, perhaps an original"
    OTHER = "a file of another kind"


# The first bytes of our files that have no stamp. Somebody else's JSON, CSV or HTML is OTHER.
_SIGNATURES = {
    Kind.CODED: rb"\x89HTM\r\n\x1a\n",
    Kind.JSON: rb'\{\s*("environment": \{\s*)?"hdrtm": "[^"]+",\s*"(interrupted|kernels)": ',
    Kind.CSV: rb"((scene,operator,)?hdr,ldr,"
    rb"(tmqi|nlpd|sds|base_entropy|clipped|compute_seconds|error)|"
    rb"operator,ratings,mean,deviation)[,\r\n]",
    Kind.MARKDOWN: rb"<!-- Written by hdrtm, and replaced",
    Kind.LATEX: rb"% Written by hdrtm, and replaced",
    Kind.HTML: rb'(?s)<!doctype html>.*(<meta name="generator" content="hdrtm">|'
    rb'<title>hdrtm report</title>\s*<link rel="icon" href="data:,">)',  # as in release 0.1.0
}
_PICTURE_KINDS = {"sdr": Kind.PICTURE, "hdr": Kind.ORIGINAL, "damaged": Kind.DAMAGED}
_TEXT_KINDS = (Kind.JSON, Kind.CSV, Kind.MARKDOWN, Kind.LATEX, Kind.HTML)
_STANDARD_STREAMS = {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}
_MAX_LINKS = 8  # that are followed in search of a descriptor


@dataclass(frozen=True, slots=True)
class Output:
    """A file to be written. `Guard.permit` makes one; a job's go through `Guard.reserve`."""

    path: str
    kind: Kind
    typed: bool = False  # the user typed this name, and we did not choose it
    force: bool = False
    vacant: bool = False  # no output of ours had this name when it was chosen
    doubtful: bool = False  # the existing output may have come from another source

    @property
    def is_stream(self) -> bool:
        """Whether it is a pipe, a device or a descriptor: written to, and never replaced."""
        if _descriptor(self.path) is not None:
            return True
        with suppress(OSError):
            mode = os.stat(self.path).st_mode
            return stat.S_ISCHR(mode) or stat.S_ISFIFO(mode)
        return False

    def check(self) -> None:
        """Raise an error if writing would lose something."""
        if self.kind not in _TEXT_KINDS and _is_terminal(self.path):
            raise ConfigError(f"{self.kind.value} cannot go to a terminal; use > or a pipe")
        with as_file_error(self.path):
            if self.typed and self.is_stream:
                return
            if os.path.isdir(self.path) or not os.path.basename(self.path):
                raise FileError(Cause.ACCESS, "a folder's name, where a file's is needed")
            if os.path.exists(self.path) and not (os.path.isfile(self.path) or self.is_stream):
                raise FileError(Cause.ACCESS, "not a regular file")
            with suppress(FileNotFoundError):
                os.lstat(self.path)  # fails if a folder on the way is a file, or is locked
            if not self.force and (objection := self._objection()):
                remedy = "--force replaces it"
                if not self.typed:
                    remedy = f"-o chooses another folder, and {remedy}"
                raise FileError(Cause.PROTECTED, f"exists and {objection}", remedy)

    def _objection(self) -> str | None:
        """Why the existing file must be kept, to complete "exists and ..."; None if it may go."""
        if not os.path.lexists(self.path):
            return None
        if is_write_protected(self.path):
            return "is write-protected"
        stamp = read_stamp(self.path)
        if stamp and is_unchanged(self.path, stamp):
            found = Kind.__members__.get(stamp.kind.upper(), Kind.OTHER)
        elif not self.typed:
            return "was changed after hdrtm wrote it" if stamp else "was not written by hdrtm"
        elif os.path.exists(self.path) and os.path.getsize(self.path):
            found = _kind_by_content(self.path)
        else:
            return None  # a broken link or an empty file
        if found is self.kind:
            return None
        if found is not Kind.OTHER:
            return f"is {found.value}"
        if self.kind in _TEXT_KINDS:
            return f"is not {self.kind.value} that hdrtm wrote"
        return f"is not {self.kind.value}"

    def set_aside(self) -> str | None:
        """Rename the existing file to NAME.old, and return its new path."""
        if not os.path.exists(self.path):
            return None
        stem, suffix = os.path.splitext(self.path)
        names = (f"{stem}.old{number or ''}{suffix}" for number in count())
        aside = next(name for name in names if not os.path.lexists(name))
        with as_file_error(self.path):
            os.rename(self.path, aside)
        return aside

    def write(self, data: bytes | bytearray) -> None:
        self.check()  # again, since the run may have started hours ago
        if not self.is_stream:
            write_whole(self.path, data)
            return
        # Opening /dev/stdout afresh would empty the log that the shell has opened with >>.
        descriptor = _descriptor(self.path)
        sys.stdout.flush()
        with (
            as_file_error("stdout" if self.path == "-" else self.path),
            open(descriptor or self.path, "wb", closefd=not descriptor) as stream,
        ):
            stream.write(data)


class Guard:
    """Checks outputs against a run's inputs, the pictures beside them, and its other outputs."""

    def __init__(
        self,
        inputs: Iterable[str | None] = (),
        force: bool = False,
        passed_over: Iterable[str] = (),
    ) -> None:
        self.force = force
        self._passed_over = _identities(passed_over)
        # Piped input is read from a copy. The file to protect is the one behind descriptor 0.
        self._inputs = _identities(0 if stdin.is_copy(path) else path for path in inputs if path)
        self._permitted: set[str | int] = set()

    def permit(self, path: str, kind: Kind) -> Output:
        """Check a name that the user typed, or one inside a folder that is ours."""
        return self.admit(Output(path, kind, typed=True))

    def admit(self, output: Output) -> Output:
        """Return the output ready to write, or raise an error that says what would be lost."""
        output = self.reserve(output)
        output.check()
        return output

    def reserve(self, output: Output) -> Output:
        """Reserve an output's name, refusing whatever even --force must not replace."""
        descriptor = _descriptor(output.path)
        is_file = os.path.isfile(descriptor or output.path)
        if is_file and file_identity(descriptor or output.path) in self._inputs:
            remedy = "" if output.typed else "give -o another folder, or use --name"
            raise FileError(
                Cause.PROTECTED, "the output would replace an input", remedy, path=output.path
            )
        if is_file and not output.typed and self._is_users_photograph(output.path):
            raise FileError(
                Cause.PROTECTED,
                "is a picture that was not written by hdrtm, and even --force keeps it",
                remedy="give -o another folder, or use --name",
                path=output.path,
            )
        name = descriptor or os.path.normcase(os.path.realpath(output.path))
        if name in self._permitted and output.path != os.devnull:
            raise ConfigError(f"{output.path}: two outputs cannot share this name")
        self._permitted.add(name)
        return replace(output, force=self.force)

    def _is_users_photograph(self, path: str) -> bool:
        if read_stamp(path) or not os.path.getsize(path):
            return False
        return file_identity(path) in self._passed_over or is_camera_photograph(path)


def is_write_protected(path: str) -> bool:
    """By the file's own mode, which neither a rename over it nor the root user would heed."""
    return os.path.exists(path) and not os.stat(path).st_mode & stat.S_IWUSR


def _identities(files: Iterable[str | int]) -> set[object]:
    return {identity for file in files if (identity := file_identity(file))}


def _is_terminal(path: str) -> bool:
    if (descriptor := _descriptor(path)) is not None:
        return os.isatty(descriptor)
    with suppress(OSError):
        if sys.platform != "win32" and stat.S_ISCHR(os.stat(path).st_mode):
            with open(os.open(path, os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK), "wb") as device:
                return device.isatty()
    return False


def _descriptor(path: str) -> int | None:
    """The open file that a name such as -, /dev/stdout or /dev/fd/3 stands for, through links."""
    for _ in range(_MAX_LINKS):
        if path in _STANDARD_STREAMS:
            return _STANDARD_STREAMS[path]
        path = os.path.abspath(path)
        if numbered := re.fullmatch(r"/(?:dev|proc/self)/fd/([1-9][0-9]{0,5})", path):
            return int(numbered[1])
        if not os.path.islink(path):
            break
        path = os.path.join(os.path.dirname(path), os.readlink(path))
    return None


def _kind_by_content(path: str) -> Kind:
    """Classify a file that has no valid stamp. Its name may be wrong."""
    with open_regular(path) as file:
        start = file.read(1024)
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return kind
    return _PICTURE_KINDS.get(identify(path).kind, Kind.OTHER)


def is_camera_photograph(path: str) -> bool:
    """Whether its EXIF names a camera, and not hdrtm as the software."""
    from hdrtm_cli.formats.metadata import exif, tags

    with suppress(OSError, FileError), open_regular(path) as file:
        block = format_of(file).metadata(file).exif
        return b"hdrtm" not in block and tags.MODEL in exif.parse(block).main
    return False
