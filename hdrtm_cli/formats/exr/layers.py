"""Choosing which of an OpenEXR file's channels make the picture."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.exr.header import Part

_ROLES = {"red": "r", "green": "g", "blue": "b", "alpha": "a"}
# What a name says of a layer, best first. Each pattern is for one whole piece of a dotted name.
_BARE, _BEAUTY, _LIKE_BEAUTY, _UNKNOWN, _LIGHT_PASS, _DATA_PASS, _MATTE_PREVIEW, _MATTE = range(8)
_BEAUTY_NAMES = "rgba?|beauty|ci?|finalimage|combined|composite|rgb_?colou?r|final"
_BEAUTY_WORDS = "beauty|^(rgba?|combined|ci?)$|effects_?result"
_LIGHT_WORDS = (
    "albedo|diff|spec|gloss|refl|refr|trans(m|dir|ind|col)|sss|subsurf|emis|emit|coat|sheen|volume"
    "|direct|shadow|denois|noisy|base_?colou?r|lighting|background|caustic"
    "|ambient|atmosph|illum|bloom|glare"
)
_DATA_WORDS = "normal|depth|occlu|position|motion|veloc|vector|mist|rough|metall|varian|sample|bump"
_DATA_NAMES = "(.*[_ ])?ao|[npz]|n[gsn]|pw|pref|uv|st|(.*_|obj|mat)?id|index.."
_PASSES = {
    _MATTE: r".*crypto.*\d\d|(.*[_ ]|multi|puzzle)?mattes?\d*",
    _MATTE_PREVIEW: ".*crypto.*",
    _DATA_PASS: f"{_DATA_NAMES}|.*({_DATA_WORDS}|matte|mask).*",
    _LIGHT_PASS: f"env|gi|cd|.*({_LIGHT_WORDS}).*",
}
_DENOISED = "(vray)?[_ ]?denoise[dr]?[_ ]?|effects_?result"
_MERITS = {
    _BARE: "the file's main channels",
    _BEAUTY: "named as the beauty pass",
    _LIKE_BEAUTY: "named like the beauty pass",
}


@dataclass
class Layer:
    part: Part
    prefix: str  # empty for bare channels
    model: str  # rgb, chroma (Y, RY, BY), luminance, vector (X, Y, Z), or channel
    channels: list[str | None]  # None where one of R, G and B is missing
    alpha: str | None = None

    @property
    def name(self) -> str:
        part = self.part.text(b"name")
        if not part or part in self.prefix:
            return self.prefix or {"rgb": "RGB", "vector": "XYZ"}.get(self.model, "Y")
        return f"{part}.{self.prefix}" if self.prefix else part

    @property
    def names(self) -> list[str]:
        """The channels to read."""
        return list(dict.fromkeys(name for name in (*self.channels, self.alpha) if name))

    @property
    def rank(self) -> int:
        pieces = self.name.lower().split(".")
        if not self.prefix and not self.part.index and not self.part.text(b"name"):
            return _BARE
        # The pass comes after the scene's own names, which may be any words at all.
        for piece in reversed(pieces):
            if re.fullmatch(_BEAUTY_NAMES, re.sub("[_ ](left|right)$", "", piece)):
                return _BEAUTY
            plain = re.sub("[_ ]?denoised?[_ ]?", "", piece)
            like_beauty = re.search(_BEAUTY_WORDS, plain)
            for rank, pattern in _PASSES.items():
                if re.fullmatch(pattern, plain if like_beauty else piece):
                    return rank
            if like_beauty:
                return _LIKE_BEAUTY
        return _UNKNOWN if self.prefix or self.part.index else _BARE

    @property
    def merit(self) -> str:
        return _MERITS.get(self.rank, "the likeliest picture, as none is named as the beauty pass")

    @property
    def is_matte(self) -> bool:
        return self.rank >= _MATTE_PREVIEW

    @property
    def is_data(self) -> bool:
        """Normals, depth, motion and the like, whose values may be negative."""
        return self.rank >= _DATA_PASS or (self.model == "vector" and bool(self.prefix))

    @property
    def is_composite(self) -> bool:
        """Blender stores its compositor's result as one more view layer."""
        return self.name.lower().partition(".")[0] == "composite"

    @property
    def is_denoised_beauty(self) -> bool:
        rest, count = re.subn(_DENOISED, "", self.name.lower().rpartition(".")[2])
        return self.is_picture and count > 0 and bool(re.fullmatch(f"|{_BEAUTY_NAMES}", rest))

    @property
    def is_picture(self) -> bool:
        return self.model != "channel" and not (self.model == "vector" and self.prefix)

    @property
    def preference(self) -> tuple[int, ...]:
        """A sort key that puts the likeliest beauty pass first."""
        name, rank = self.name.lower(), self.rank
        return (
            self.part.deep,
            not self.is_picture,
            rank >= _DATA_PASS,
            self.model not in ("rgb", "chroma"),
            rank,
            not self.is_composite,
            "combined" not in name,
            bool(self.prefix),
            not re.search("colou?r|image|main|render", name),
        )


def candidates(parts: list[Part], wanted: str) -> tuple[list[Layer], list[Layer]]:
    """The layer that `wanted` names, or else the best one and those to try if it is all zero.

    Also all the layers of the file.
    """
    layers = sorted(
        (layer for part in parts for layer in _layers(part)), key=lambda layer: layer.preference
    )
    if not layers:
        raise FileError(Cause.DAMAGED, "the file has no channels")
    names = list(dict.fromkeys(layer.name for layer in layers))
    choices = ", ".join(names)
    if wanted:
        singles = [Layer(part, name, "channel", [name]) for part in parts for name in part.channels]
        found = _find(layers, singles, wanted)
        if not found:
            raise FileError(
                Cause.UNSUITABLE, f"no layer is named '{wanted}'; the choices are {choices}"
            )
        return [found], layers
    best, *rest = layers
    if best.rank == _MATTE and not best.part.deep:
        raise FileError(
            Cause.UNSUITABLE,
            "no picture here, only mattes",
            remedy=f"--layer shows one of {choices}",
        )
    if best.model == "channel" and rest and not best.part.deep:
        raise FileError(
            Cause.UNSUITABLE, "no colour layer", remedy=f"pick a channel with --layer: {choices}"
        )
    worst = max(best.rank, _LIGHT_PASS)
    spare = [
        layer for layer in rest if layer.is_picture and layer.rank <= worst and not layer.part.deep
    ]
    return [best, *spare], layers


def choice_warning(layer: Layer, others: list[Layer]) -> str:
    """What to say of a layer that we chose. The one beauty pass of a render needs no word."""
    using = f"using layer '{layer.name}'"
    if layer.is_matte:
        why = "the preview of a matte, as the file holds no picture"
        return f"{using}, {why}; --layer picks another"
    if layer.is_composite:
        return ""
    denoised = next((other.name for other in others if other.is_denoised_beauty), None)
    if denoised and not layer.is_denoised_beauty:
        return f"{using}; the file also has a denoised one, which --layer '{denoised}' picks"
    rivals = [other for other in others if other.is_picture and other.rank <= layer.rank]
    is_clear = layer.rank == _BARE and not layer.part.in_multipart_file
    if not others or is_clear or (layer.rank <= _BEAUTY and not rivals):
        return ""
    return f"{using}; --layer picks another"


def _find(layers: list[Layer], singles: list[Layer], wanted: str) -> Layer | None:
    for layer in layers + singles:
        if wanted in (layer.name, layer.prefix):
            return layer
    for layer in layers + singles:
        name = _folded(layer.name)
        if _folded(wanted) in (name, _folded(layer.part.text(b"name")), *name.split(".")):
            return layer
    return None


def _folded(name: str) -> str:
    """The name with its letter case and Unicode composition normalised, for comparing."""
    return unicodedata.normalize("NFC", name).lower()


def _layers(part: Part) -> Iterator[Layer]:
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for name in part.channels:
        prefix, _, suffix = name.rpartition(".")
        groups[prefix][_ROLES.get(suffix.lower(), suffix.lower())] = name
    for prefix, roles in groups.items():
        alpha = roles.get("a") or groups.get("", {}).get("a")  # passes share the bare alpha
        if len(roles.keys() & {"r", "g", "b"}) >= 2:
            yield Layer(part, prefix, "rgb", [roles.get(role) for role in "rgb"], alpha)
        elif roles.keys() >= {"y", "ry", "by"}:
            yield Layer(part, prefix, "chroma", [roles["y"], roles["ry"], roles["by"]], alpha)
        elif roles.keys() >= {"x", "y", "z"}:
            yield Layer(part, prefix, "vector", [roles[role] for role in "xyz"], alpha)
        elif "y" in roles and "x" not in roles:
            yield Layer(part, prefix, "luminance", [roles["y"]], alpha)
        else:
            for name in [
                channel for channel in roles.values() if channel != alpha
            ] or roles.values():
                yield Layer(part, name, "channel", [name])
