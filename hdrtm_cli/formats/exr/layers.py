"""Choosing which of an OpenEXR file's channels make the picture."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from hdrtm_cli.errors import ContentError
from hdrtm_cli.formats.exr.header import Part

_ROLES = {"red": "r", "green": "g", "blue": "b", "alpha": "a"}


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
    def preference(self) -> tuple[bool, ...]:
        """Sorts first for the likeliest beauty pass."""
        name, bare = self.name.lower(), not self.prefix
        return (
            self.part.deep,
            self.model == "channel" or (self.model == "vector" and not bare),
            not (bare and self.part.index == 0 and self.model in ("rgb", "chroma")),
            not name.endswith("combined"),
            self.model not in ("rgb", "chroma") or "crypto" in name,
            not bare,
        )


def choose_layer(parts: list[Part], wanted: str) -> tuple[Layer, list[str]]:
    """The layer that `wanted` names, or else the best one; and a warning if that was a choice."""
    layers = sorted((one for part in parts for one in _layers(part)), key=lambda x: x.preference)
    if not layers:
        raise ContentError("the file has no channels")
    names = list(dict.fromkeys(layer.name for layer in layers))
    choices = ", ".join(names)
    if wanted:
        singles = [Layer(part, one, "channel", [one]) for part in parts for one in part.channels]
        found = _find(layers, singles, wanted)
        if not found:
            raise ContentError(f"no layer is named '{wanted}'; the choices are {choices}")
        return found, []
    best = layers[0]
    if best.model == "channel" and len(layers) > 1 and not best.part.deep:
        raise ContentError(f"no colour layer; pick a channel with --layer: {choices}")
    chose = len(names) > 1 and (best.prefix or len(parts) > 1)
    return best, [f"using layer '{best.name}'; --layer picks another"] if chose else []


def _find(layers: list[Layer], singles: list[Layer], wanted: str) -> Layer | None:
    for layer in layers + singles:
        if wanted in (layer.name, layer.prefix):
            return layer
    for layer in layers + singles:
        name = layer.name.lower()
        if wanted.lower() in (name, layer.part.text(b"name").lower(), *name.split(".")):
            return layer
    return None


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
            for name in [one for one in roles.values() if one != alpha] or roles.values():
                yield Layer(part, name, "channel", [name])
