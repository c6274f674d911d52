"""The settings for reading and writing files."""

from dataclasses import dataclass

from hdrtm_cli.config.rules import AllBut, Step, setting

PRIMARIES = ("rec709", "display-p3", "rec2020", "acescg", "aces2065-1", "xyz")
CURVES = ("linear", "pq", "hlg", "srgb", "gamma22", "gamma24")
COLORSPACES = (
    "auto",
    *PRIMARIES,
    "pq",
    "hlg",
    *(f"{primaries}-{curve}" for primaries in PRIMARIES for curve in CURVES),
)
OCIO_SPACES = AllBut(COLORSPACES)  # any other name is looked up in the OpenColorIO config
FORMATS = ("png", "jpg", "tif", "webp", "avif", "jxl")
LOSSY = ("jpg", "webp", "avif", "jxl")
QP_RANGE = 4, 51  # of the sparse codec


MERGED_FRAMES = "merge"  # stands for the format of a bracket that is not raw
_FROM_A_LENS = "raw", MERGED_FRAMES


@dataclass(frozen=True, init=False, repr=False, eq=False)
class InputSettings:
    """How a file is read."""

    layer: str = setting(
        "", "The EXR layer, part or channel to map", steps=Step.READ, formats=("exr",)
    )
    colorspace: str = setting(
        "auto",
        "The input's primaries, or curve, or both, as in rec2020-pq; or an OpenColorIO name",
        choices=COLORSPACES,
        summary=f"auto, pq, hlg, or one of {', '.join(PRIMARIES)}, "
        f"perhaps followed by -{', -'.join(CURVES)}; or a space of the OpenColorIO config",
        open_ended=True,
        steps=Step.LOAD,
    )
    sdr_white: float = setting(
        0.0,
        "The cd/m² of white in a PQ, HLG or scRGB input; 0 takes 203, or a screenshot's own",
        (0, 10_000),
        steps=Step.READ,
    )
    window: str = setting(
        "display",
        "Which of an EXR's two pixel windows to output",
        choices=("display", "data"),
        steps=Step.READ,
        formats=("exr",),
    )
    panorama: str = setting(
        "auto",
        "Treat it as a 360° panorama, whose edges join; auto detects one",
        choices=("auto", "yes", "no"),
        steps=Step.LOAD,
    )
    keep_alpha: bool = setting(
        False, "Write straight alpha instead of showing it over black", steps=Step.READ
    )
    repair_hot_pixels: bool = setting(
        True, "Repair a raw file's hot photosites", steps=Step.READ, formats=("raw",)
    )
    defringe: bool = setting(
        True,
        "Remove a lens's colour fringes from raw files and merges",
        steps=Step.READ,
        formats=_FROM_A_LENS,
    )
    lens: bool = setting(
        False,
        "Correct the lens's distortion and vignetting in raw files and merges",
        steps=Step.READ,
        formats=_FROM_A_LENS,
    )
    lens_name: str = setting(
        "",
        "The lens's name in Lensfun, where the file has none or a wrong one",
        steps=Step.READ,
        when={"lens": [True]},
        formats=_FROM_A_LENS,
    )
    max_size: int = setting(
        0, "Shrink to this longer side; 0 keeps the size", (0, 1e6), steps=Step.LOAD
    )
    max_megapixels: float = setting(500.0, "Refuse larger inputs", (1e-6, 1e5), steps=Step.READ)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class OutputSettings:
    """How the picture is written."""

    format: str = setting("png", "The output's format", choices=FORMATS, steps=Step.ENCODE)
    bit_depth: int = setting(
        8,
        "Bits per channel, for PNG, TIFF and JPEG XL",
        choices=(8, 16),
        steps=Step.ENCODE,
        when={"hdr": [False]},
    )
    quality: int = setting(
        92,
        "Quality of JPEG, WebP, AVIF and JPEG XL",
        (1, 100),
        steps=Step.ENCODE,
        when={"format": LOSSY},
    )
    png_compression: str = setting(
        "fast",
        "Compress PNG for speed or for size",
        choices=("fast", "small"),
        steps=Step.ENCODE,
        when={"format": ["png"]},
    )
    dither: bool = setting(
        True,
        "Dither 8-bit output, so that skies do not band",
        steps=Step.ENCODE,
        when={"transfer": ["srgb"], "bit_depth": [8]},
    )
    sharpen: float = setting(0.0, "Sharpen the output; 0.5 suits a screen", (0, 4))
    gain_map: bool = setting(
        False,
        "Write an Ultra HDR JPEG, which also holds the HDR scene",
        steps=Step.RENDER | Step.ENCODE,
    )
    hdr: bool = setting(
        False,
        "Write for HDR displays: JPEG with a gain map, or PQ in AVIF, JPEG XL or PNG",
        steps=Step.RENDER | Step.ENCODE,
    )


@dataclass(frozen=True, init=False, repr=False, eq=False)
class MetadataSettings:
    """What a picture or a merged HDR file carries over from its source."""

    metadata: str = setting(
        "all",
        "What to copy of the source's EXIF, XMP and IPTC",
        choices=("all", "no-gps", "none"),
        steps=Step.DESCRIBE,
    )
