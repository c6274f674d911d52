"""The colour space that an OpenEXR header states, by the standard attributes or a renderer's."""

import re

from hdrtm_cli.formats.exr.header import Part
from hdrtm_cli.scene import spaces
from hdrtm_cli.scene.spaces import Curve, Primaries, Space

_ID = b"colorInteropID"
_RENDERERS_ATTRIBUTE = re.compile(rb"(?i)(.*[/:.])?colou?r_?space(/destination)?")
# Names that state nothing: data, or whatever the working space was.
_NO_STATEMENT = re.compile(
    r"(utility)?(data|unknown|raw|none|noncolor|auto|default|(scene)?lin(ear)?|)"
)
# Patterns for a name in lower case, without its punctuation. The first that is found counts.
_GAMUTS = {
    "ap0|aces2065": spaces.ACES2065,
    "ap1|acesc[gc]": spaces.ACESCG,
    "xyz(i?e)$": spaces.XYZ._replace(white=spaces.EQUAL_ENERGY),
    "xyz": spaces.XYZ,
    "p3d65|displayp3|p3display": spaces.DISPLAY_P3,
    "p3d60": spaces.DISPLAY_P3._replace(white=spaces.ACES_WHITE),
    "dcip3|p3dci": spaces.CICP_PRIMARIES[11],
    "2020|2100": spaces.REC2020,
    "adobe": spaces.ADOBE_RGB,
    "prophoto": Primaries((0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001), (0.3457, 0.3585)),
    "709|srgb|1886": spaces.REC709,
}
_CURVES = {
    "lin|acescg|aces2065": spaces.LINEAR,
    "acescct": spaces.ACESCCT,
    "acescc": spaces.ACESCC,
    "pq|st2084": spaces.PQ,
    "hlg": spaces.HLG,
    "g(amma)?22adobe|^adobergb": spaces.gamma(563 / 256),
    "1886": spaces.gamma(2.4),
    "srgb|displayp3": spaces.SRGB,
}


def stated_space(part: Part) -> Space:
    if part.numbers(b"acesImageContainerFlag", "i") == (1,):
        return Space(spaces.ACES2065, spaces.LINEAR, "the ACES container flag")
    space = _named(part, _ID).over(_chromaticities(part))
    for attribute in filter(_RENDERERS_ATTRIBUTE.fullmatch, part.attributes):
        if part.attributes[attribute].kind == b"string":
            space = space.over(_named(part, attribute))
    corners = (b"ColorSpace/%s Primary" % one for one in (b"Red", b"Green", b"Blue", b"White"))
    arnolds = spaces.primaries_from([x for name in corners for x in part.numbers(name, "2f")])
    return space.over(Space(arnolds, None, "Arnold's ColorSpace attributes"))


def _chromaticities(part: Part) -> Space:
    numbers = part.numbers(b"chromaticities", "8f")
    primaries = spaces.primaries_from(numbers)
    unknown = ("chromaticities that span no colours",) if any(numbers) and not primaries else ()
    return Space(primaries, None, "the chromaticities attribute", unknown)


def _named(part: Part, attribute: bytes) -> Space:
    """The colour space for a Color Interop Forum ID, or for a common OpenColorIO name."""
    name = part.text(attribute)[:200]
    origin = f"{attribute.decode(errors='replace')} '{name}'"
    squeezed = re.sub("[^a-z0-9]", "", name.rpartition(":")[2].lower())
    if _NO_STATEMENT.fullmatch(squeezed):
        return spaces.UNTAGGED
    primaries = next((one for key, one in _GAMUTS.items() if re.search(key, squeezed)), None)
    curve = _curve(squeezed)
    if re.fullmatch(r"gamma(corrected)?[12]\d", squeezed):  # OpenImageIO's, before version 3
        return Space(None, curve, origin)
    # A view's name ends in its display's, but its curve cannot be undone.
    if not primaries or re.search("log|agx|filmic", squeezed):
        return Space(unknown=(origin,))
    # An ID always names its curve; a config's name may leave out that it is linear.
    return Space(primaries, curve, origin, () if curve or attribute != _ID else (origin,))


def _curve(squeezed: str) -> Curve | None:
    found = next((one for key, one in _CURVES.items() if re.search(key, squeezed)), None)
    power = re.search(r"(?:^g|gamma|corrected)([12]\d)", squeezed)
    return spaces.gamma(int(power[1]) / 10) if power and found in (None, spaces.SRGB) else found
