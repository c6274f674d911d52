"""Every setting's type, default, range and help, declared once.

The defaults are those of preset `natural`. Validation, the command line's flags and the comments
of `--print-config` all derive from the declarations here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from hdrtm_cli.errors import ConfigError

Value = bool | int | float | str

OPERATORS = ("natural", "published", "linear", "reinhard", "khan-pq", "mai", "wls", "lep")
PRIMARIES = ("rec709", "display-p3", "rec2020", "acescg", "aces2065-1", "xyz")
CURVES = ("linear", "pq", "hlg", "srgb", "gamma22", "gamma24")
COLORSPACES = (
    "auto",
    *PRIMARIES,
    "pq",
    "hlg",
    *(f"{primaries}-{curve}" for primaries in PRIMARIES for curve in CURVES),
)
FORMATS = ("png", "jpg", "tif", "webp", "avif", "jxl")
NATURAL, PUBLISHED = ("natural",), ("published",)
LAYERED = NATURAL + PUBLISHED

READING = ("layer", "colorspace", "window", "max_size")
MERGING = ("group", "ev", "align", "deghost", "crop")
QP_RANGE = 4, 51  # of the sparse codec

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_SYNONYMS = {
    "jpeg": "jpg",
    "tiff": "tif",
    "jpegxl": "jxl",
    "srgb": "rec709",
    "bt709": "rec709",
    "bt2020": "rec2020",
    "p3": "displayp3",
    "ap1": "acescg",
    "ap0": "aces20651",
}


@dataclass(frozen=True)
class Rule:
    """What one setting means and may be."""

    default: Value
    help: str
    limits: tuple[float, float] | None = None
    choices: tuple[Value, ...] = ()
    operators: tuple[str, ...] = OPERATORS
    summary: str = ""  # stands for the choices, where they are too many to list

    @property
    def expected(self) -> str:
        if self.summary:
            return self.summary
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        if self.limits:
            kind = "a whole number" if isinstance(self.default, int) else "a number"
            return f"{kind} from {self.limits[0]:g} to {self.limits[1]:g}"
        return "true or false" if isinstance(self.default, bool) else "text"

    def parse(self, given: object) -> Value | None:
        """The value that `given` spells, or None if it is not allowed."""
        text = str(given).strip()
        if self.choices:
            wanted = _SYNONYMS.get(_squeeze(text), _squeeze(text))
            return next((one for one in self.choices if _squeeze(str(one)) == wanted), None)
        if isinstance(self.default, bool):
            return (_TRUTH | {"1": True, "0": False}).get(text.lower())
        if not self.limits:
            return str(given)
        try:
            number = float(text.replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            return None
        if not self.limits[0] <= number <= self.limits[1]:
            return None
        if isinstance(self.default, int):
            return int(number) if number.is_integer() else None
        return number


def _squeeze(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


def setting(
    default: Value,
    help: str,
    limits: tuple[float, float] | None = None,
    only: tuple[str, ...] = OPERATORS,
    choices: tuple[Value, ...] = (),
    summary: str = "",
) -> Any:
    rule = Rule(default, help, limits, choices, only, summary)
    return field(default=default, metadata={"rule": rule})


@dataclass(frozen=True)
class Settings:
    """Everything that decides the picture."""

    operator: str = setting("natural", "The tone-mapping method", choices=OPERATORS)

    # The photographer's controls
    exposure: float = setting(0.0, "Brighten or darken, in stops", (-32, 32))
    contrast: float = setting(1.0, "Overall contrast; 1 leaves it as it is", (0.1, 4))
    detail: float = setting(1.0, "Strength of local detail; 1 leaves it as it is", (0, 4), LAYERED)
    saturation: float = setting(1.0, "Strength of colour; 0 gives grey", (0, 4))
    highlights: float = setting(0.0, "Lift or lower the highlights, in stops", (-4, 4), NATURAL)
    shadows: float = setting(0.0, "Lift or lower the shadows, in stops", (-4, 4), NATURAL)
    metering: str = setting(
        "auto",
        "Expose for the scene, or take the file's 1 as white; auto follows the format",
        only=NATURAL,
        choices=("auto", "scene", "file"),
    )
    temperature: float = setting(6500.0, "The light to make neutral, in kelvins", (1700, 25000))
    tint: float = setting(0.0, "How green that light is; below 0, how magenta", (-150, 150))

    # An OpenColorIO view, in place of the operator
    view: str = setting("", "An OpenColorIO view to use in place of the operator, such as aces")
    display: str = setting("", "The view's display, if not the config's sRGB one")
    ocio: str = setting("", "The OpenColorIO config, if not $OCIO or the built-in ACES one")

    # Merging brackets
    group: str = setting("auto", "How frames form sets: auto, all, or a number of frames a set")
    ev: str = setting("", "Each frame's exposure in stops, in the order of the frames, as -2,0,2")
    align: bool = setting(True, "Line up hand-held frames")
    deghost: bool = setting(True, "Show moving things only where the middle exposure saw them")
    crop: bool = setting(False, "Keep only the part that every frame covers")

    # Reading
    layer: str = setting("", "The EXR layer, part or channel to map")
    colorspace: str = setting(
        "auto",
        "The input's primaries, or curve, or both, as in rec2020-pq",
        choices=COLORSPACES,
        summary=f"auto, pq, hlg, or one of {', '.join(PRIMARIES)}, "
        f"perhaps followed by -{', -'.join(CURVES)}",
    )
    window: str = setting("display", "The EXR window to output", choices=("display", "data"))
    panorama: str = setting(
        "auto",
        "Join the left and right edges; auto follows the file",
        choices=("auto", "yes", "no"),
    )
    keep_alpha: bool = setting(False, "Write straight alpha instead of showing it over black")
    max_size: int = setting(0, "Shrink to this longer side first; 0 keeps the size", (0, 1e6))
    max_megapixels: float = setting(500.0, "Refuse larger inputs", (1e-6, 1e5))

    # Writing
    format: str = setting("png", "The output's format", choices=FORMATS)
    bit_depth: int = setting(8, "Bits a channel, for PNG, TIFF and JPEG XL", choices=(8, 16))
    quality: int = setting(92, "Quality of JPEG, WebP, AVIF and JPEG XL", (1, 100))
    png_compression: str = setting("fast", "Speed against file size", choices=("fast", "small"))
    dither: bool = setting(True, "Dither 8-bit output, so that skies do not band")
    gain_map: bool = setting(False, "Write an Ultra HDR JPEG, which also holds the HDR scene")
    hdr: bool = setting(False, "Write PQ for HDR screens, in AVIF, JPEG XL or PNG")
    metadata: str = setting(
        "all", "What to copy of the source's EXIF, XMP and IPTC", choices=("all", "no-gps", "none")
    )

    # Sequences
    sequence_radius: int = setting(6, "--sequence smooths over this many frames each way", (1, 500))
    sequence_trend: float = setting(0.4, "Share of a slow change of light that shows", (0, 1))

    # The first scale
    working_megapixels: float = setting(
        0.55, "Solve the layers at this size at most; 0 means full size", (0, 1e5), NATURAL
    )
    solver: str = setting(
        "fast", "float32 kernels, or the float64 oracle", only=LAYERED, choices=("fast", "plain")
    )
    borders: str = setting(
        "mirrored", "What lies past the edges", only=LAYERED, choices=("mirrored", "periodic")
    )
    detail_penalty: str = setting(
        "l0", "The norm of the detail layer's gradient", only=LAYERED, choices=("l0", "l1")
    )
    lambda1: float = setting(0.15, "λ1, the weight of the base's ℓ1 term", (0, 100), LAYERED)
    lambda2: float = setting(0.0002, "λ2, the weight of the detail's term", (0, 100), LAYERED)
    rho: float = setting(2.0, "ρ at the first iteration, at both scales", (0.001, 1000), LAYERED)
    iterations: int = setting(8, "ADMM iterations", (1, 500), LAYERED)
    growth: float = setting(3.5, "ρ's factor from one iteration to the next", (1, 64), LAYERED)
    warm_start: bool = setting(True, "Give strong edges to the base from the start", only=LAYERED)

    # The second scale
    scales: int = setting(2, "1 leaves out the second scale", only=LAYERED, choices=(1, 2))
    shrink: float = setting(4.0, "The second scale is this many times smaller", (1, 64), PUBLISHED)
    coarse_size: int = setting(260, "The second scale's side, as a square", (8, 4096), NATURAL)
    resampling: str = setting(
        "bilinear", "To and from the second scale", only=LAYERED, choices=("bilinear", "bicubic")
    )
    lambda3: float = setting(0.07, "λ3, the weight of total variation", (0, 100), LAYERED)
    coarse_iterations: int = setting(10, "ADMM iterations at the second scale", (1, 500), LAYERED)
    coarse_growth: float = setting(2.0, "ρ's factor at the second scale", (1, 64), LAYERED)
    enlarge: str = setting(
        "detail",
        "Which layer of the second scale is enlarged",
        only=LAYERED,
        choices=("base", "detail"),
    )
    bilateral: bool = setting(True, "Give the enlarged layer back its edges", only=LAYERED)
    sigma_space: float = setting(0.01, "σs, as a share of the shorter side", (0.002, 1), LAYERED)
    sigma_range: float = setting(0.05, "σr, as a share of the range", (0.005, 1), LAYERED)

    # The natural rendering
    compression: float = setting(
        0.0, "The least share of the full treatment; 0 leaves a good picture alone", (0, 1), NATURAL
    )
    neutralise: float = setting(
        0.0, "The share of a room's colour cast to take out", (0, 1), NATURAL
    )
    equalise: float = setting(0.75, "How far crowded tones get more contrast", (0, 1), NATURAL)
    brightness: float = setting(
        0.453, "The tone that the scene's key is sent to", (0.25, 0.8), NATURAL
    )
    local_contrast: float = setting(
        14.0, "The detail's strength, where the scene is compressed", (1, 64), NATURAL
    )
    most_gain: float = setting(
        0.32, "The detail's greatest gain, in tones a stop", (0.1, 1), NATURAL
    )

    # The published rendering
    log_offset: float = setting(1e-4, "Added before the logarithm", (1e-30, 1e30), PUBLISHED)
    detail_exponent: float = setting(0.8, "α, which stretches weak detail", (0.05, 4), PUBLISHED)
    fine_gain: float = setting(1.2, "The weight of D1", (0, 10), PUBLISHED)
    coarse_gain: float = setting(1.0, "The weight of D2", (0, 10), PUBLISHED)
    base_gain: float = setting(0.8, "The weight of B2", (0, 10), PUBLISHED)
    base_gamma: float = setting(2.2, "γ, which compresses B2", (0.1, 10), PUBLISHED)
    black_percentile: float = setting(0.5, "The percentile sent to black", (0, 49), PUBLISHED)
    white_percentile: float = setting(99.5, "The percentile sent to white", (51, 100), PUBLISHED)
    hsv_saturation: float = setting(0.6, "The factor on HSV saturation", (0, 1), PUBLISHED)

    # The baselines
    key: float = setting(0.18, "a, the level that the mean is sent to", (0.001, 10), ("reinhard",))
    estimate_key: bool = setting(
        False, "Estimate the key and the white point from the scene", only=("reinhard",)
    )
    histogram_cap: float = setting(5.0, "k, a bin's limit over the mean", (0.1, 256), ("khan-pq",))

    def changed(self, changes: Mapping[str, object]) -> "Settings":
        """A copy with each change checked. Values may be text, as on a command line."""
        checked: dict[str, Any] = dict(check(key, value) for key, value in changes.items())
        return replace(self, **checked)

    def require_layers(self) -> None:
        if self.view or self.operator not in LAYERED:
            culprit = "a view" if self.view else f"operator {self.operator}"
            raise ConfigError(f"{culprit} has no layers")

    def in_effect(self) -> dict[str, Value]:
        """The settings that the chosen operator reads."""
        used = [key for key, rule in RULES.items() if self.operator in rule.operators]
        return {key: getattr(self, key) for key in used}


RULES: dict[str, Rule] = {one.name: one.metadata["rule"] for one in fields(Settings)}


def canonical_key(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def check(key: str, given: object, also: Sequence[str] = ()) -> tuple[str, Value]:
    """A setting's proper name and value, or a ConfigError that says what would be right.

    `also` lists keys that are no settings, but that a misspelling may have meant.
    """
    name = canonical_key(key)
    if name not in RULES:
        raise ConfigError(
            f"unknown setting '{key}'; did you mean '{nearest(name, [*RULES, *also])}'?"
        )
    rule, text = RULES[name], str(given).strip().lower()
    if "yes" in rule.choices and text in _TRUTH:
        given = "yes" if _TRUTH[text] else "no"
    value = rule.parse(given)
    if value is not None:
        return name, value
    if rule.limits and rule.parse(text.replace(",", ".")) is not None:
        raise ConfigError(f"{name} is '{given}', with a decimal comma; write a point instead")
    raise ConfigError(f"{name} must be {rule.expected}, not '{given}'")


def nearest(name: str, names: list[str]) -> str:
    import difflib

    return difflib.get_close_matches(name, names, n=1, cutoff=0)[0]
