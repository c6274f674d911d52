"""What -o and --name mean: one file, a stream, numbered frames, or a folder of named files."""

import os
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from hdrtm_cli.batch import stdin
from hdrtm_cli.batch.guard import Kind, Output
from hdrtm_cli.batch.naming import Template, name_outputs
from hdrtm_cli.batch.sources import Source
from hdrtm_cli.config import Settings
from hdrtm_cli.config.presets import config_name
from hdrtm_cli.config.variants import PRESET, Variant, value_text
from hdrtm_cli.errors import ConfigError
from hdrtm_cli.formats.files import suffix_of
from hdrtm_cli.formats.registry import SUFFIXES

# Each suffix that may be written, and its format.
PICTURES = {".png": "png", ".jpg": "jpg", ".jpeg": "jpg", ".tif": "tif", ".tiff": "tif"}
PICTURES |= {".webp": "webp", ".avif": "avif", ".jxl": "jxl"}
SCENES = {".exr": "exr", ".hdr": "hdr", ".tif": "tif", ".tiff": "tif"}

_VIDEOS = (
    ".3gp .apng .avi .flv .gif .m2ts .m4v .mkv .mov .mp4 .mpeg .mpg .mts .mxf .ogv .webm .wmv .y4m"
)
_OTHER_PICTURES = ".cin .dds .dpx .eps .hsc .ico .j2k .jfif .jp2 .ktx .pdf .psb .psd .qoi .svg .tga"

# The last in a file's name. A lone # or %d is more likely part of the name, as in take#1.
_FRAME_MARKER = re.compile(r"(?:##+|%0[1-9]d)(?!.*(?:#|%0[1-9]d|[/\\]))")
# Left to itself, ffmpeg refuses an odd size, and writes untagged BT.601, which shifts the colours.
_MOVIE_FILTERS = (
    "format=rgb24,pad=ceil(iw/2)*2:ceil(ih/2)*2,scale=out_color_matrix=bt709:flags=accurate_rnd,"
    "format=yuv420p,setparams=range=tv:colorspace=bt709:color_primaries=bt709:"
    "color_trc=iec61966-2-1"
)


@dataclass(frozen=True)
class Destination:
    file: str | None = None  # the one output, if the user named it; its variants go beside it
    folder: str | None = None  # None for beside each source
    name: str = "{stem}"
    format: str | None = None  # that the suffix of -o or --name stands for
    frame_marker: re.Match[str] | None = None  # the #### in a name such as review/shot.####.jpg

    @classmethod
    def parse(
        cls,
        output: str | None,
        name: str | None,
        inputs: Sequence[str],
        formats: Mapping[str, str],
        varied: Sequence[str] = (),
    ) -> "Destination":
        if output is None and name is None and len(inputs) == 1 and inputs[0] in stdin.NAMES:
            output = "-" if formats else None
        if output and _is_file(output, formats):
            if name is not None:
                raise ConfigError(f"{output} is one file, so --name has no use; give -o a folder")
            if formats is PICTURES and (marker := _FRAME_MARKER.search(output)):
                if varied:
                    raise ConfigError("--vary makes several pictures of a frame; give -o a folder")
                folder = os.path.dirname(output) or os.curdir
                return cls(
                    folder=folder, format=formats.get(suffix_of(output)), frame_marker=marker
                )
            if not varied:
                return cls(file=output, format=formats.get(suffix_of(output)))
            if Output(output, Kind.PICTURE).is_stream:
                raise ConfigError("--vary makes several pictures; give -o a folder")
            folder, stem = os.path.split(os.path.splitext(output)[0])
            Template(stem, varied=dict.fromkeys(varied, ""))
            return cls(output, folder, stem, formats.get(suffix_of(output)))
        if name is None:
            return cls(folder=output)
        Template(name, varied=dict.fromkeys(varied, ""))
        _refuse_unwritable_suffix(name, formats)
        named = formats.get(suffix_of(name))
        return cls(None, output, os.path.splitext(name)[0] if named else name, named)

    def template(
        self, settings: Settings, config: str | None, variant: Variant | None = None
    ) -> Template:
        varied = {key: value_text(value) for key, value in (variant or {}).items()}
        preset = config_name(varied.get(PRESET) or config or "natural")
        if PRESET in varied:
            varied[PRESET] = preset
        return Template(self.name, preset, settings.layer or "main", varied)

    def outputs(
        self,
        sources: Sequence[Source],
        suffixes: Mapping[str, Kind],
        template: Template,
        warn: Callable[[str], None],
    ) -> list[tuple[Output, ...]]:
        if self.frame_marker:
            from hdrtm_cli.batch.numbering import numbered_outputs

            return numbered_outputs(sources, self.frame_marker, Kind.PICTURE, warn)
        if self.file and len(sources) > 1:
            raise self.too_many_inputs()
        if not self.file or template.varied:
            return name_outputs(sources, self.folder, suffixes, template, warn)
        return [(Output(self.file, next(iter(suffixes.values())), typed=True),)] * len(sources)

    def too_many_inputs(self) -> ConfigError:
        return ConfigError(f"{self.file}: many pictures cannot go to one file; give -o a folder")


def _is_file(output: str, formats: Mapping[str, str]) -> bool:
    if output != "-" and (os.path.isdir(output) or output.endswith(("/", os.sep))):
        return False
    if formats and (suffix_of(output) in formats or Output(output, Kind.PICTURE).is_stream):
        return True
    _refuse_unwritable_suffix(output, formats)
    if output == "-" or os.path.exists(output):
        raise ConfigError(f"{output}: the output must be {_allowed(formats)}")
    return False


def _refuse_unwritable_suffix(output: str, formats: Mapping[str, str]) -> None:
    """A name such as x.heic or x.mp4 is meant as a file, so it must not become a folder."""
    suffix = suffix_of(output)
    if suffix in _VIDEOS.split() and formats is PICTURES:
        codec = "" if suffix in (".gif", ".apng") else f"-vf '{_MOVIE_FILTERS}' "
        raise ConfigError(
            f"{output}: hdrtm writes no video; use --sequence -o frames/, and then: ffmpeg "
            f"-framerate 24 -pattern_type glob -i 'frames/*.png' {codec}{shlex.quote(output)}"
        )
    if suffix not in formats and suffix in (*SUFFIXES, *f"{_VIDEOS} {_OTHER_PICTURES}".split()):
        remedy = (
            "hdrtm merge writes HDR files" if suffix in SCENES else "end a folder's name with /"
        )
        raise ConfigError(f"{output}: the output must be {_allowed(formats)}; {remedy}")


def _allowed(formats: Mapping[str, str]) -> str:
    if not formats:
        return "a folder"
    *most, last = (f".{format}" for format in dict.fromkeys(formats.values()))
    return f"a {', '.join(most)} or {last} file, or a folder"
