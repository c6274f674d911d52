"""The primaries and curve of an ICC profile (ICC.1:2022).

A matrix profile is read here, since its curve must also hold above 1. One that is
made of tables is handed to Little CMS, in `icc_tables`.
"""

import re
import struct
from functools import lru_cache

from hdrtm_cli.scene import colour
from hdrtm_cli.scene.colour import HLG, LINEAR, PQ, SRGB, Curve, Primaries, Space

LARGEST_PROFILE = 8 << 20
MOST_TAGS = 256
_PARAMETER_COUNTS = 1, 3, 4, 5, 7
# HDR profiles older than the cicp tag hold a tone-mapped curve, and tell the true one only by
# citing its standard, or a set of primaries with it. A monitor's model name may hold "PQ" too.
_CITED = r"(?<![A-Za-z\d])(?:(?i:BT|Rec)\W?)?(2100|2020|202|709|P3|DCI|SRG)(?!\d).*[\W_]"
_NAMED_CURVES = {
    PQ: _CITED + r"(PQ|PeQ)(?![A-Za-z\d])|(ST|SMPTE)\W?2084|_Rel_PeQ|_Per_PeQ",
    HLG: _CITED + r"HLG(?![A-Za-z\d])|(_Rel|_Per)_HLG",
}
_TABLES = b"A2B0", b"A2B1", b"D2B0", b"D2B1"
_FAULTS = struct.error, ArithmeticError, LookupError, ValueError


@lru_cache(maxsize=4)
def read_profile(profile: bytes) -> Space:
    """Never raises: what cannot be followed is named in the result's `unknown`."""
    if not profile:
        return colour.UNTAGGED
    try:
        return _space(profile, _tags(profile))
    except _FAULTS:
        return Space(unknown=("a damaged ICC profile",))


def _tags(profile: bytes) -> dict[bytes, memoryview]:
    (count,) = struct.unpack_from(">I", profile, 128)
    if count > MOST_TAGS or len(profile) > LARGEST_PROFILE:
        raise ValueError("past the limits")
    entries = (struct.unpack_from(">4sII", profile, 132 + 12 * tag) for tag in range(count))
    return {name: memoryview(profile)[start : start + size] for name, start, size in entries}


def _space(profile: bytes, tags: dict[bytes, memoryview]) -> Space:
    name = _description(bytes(tags.get(b"desc", b"")[:4096]))
    origin = f"the ICC profile '{name}'" if name else "the ICC profile"
    model, coded = profile[16:20], colour.UNTAGGED
    if b"cicp" in tags:
        primaries_code, transfer, _, full_range = tags[b"cicp"][8:12]
        coded = colour.from_cicp(primaries_code, transfer, origin)._replace(narrow=not full_range)
        if coded.curve and coded.primaries:
            return coded
    stated = coded.curve or next(
        (c for c, words in _NAMED_CURVES.items() if re.search(words, name)), None
    )
    primaries = _colourants(tags)
    tones = {bytes(tags[key]) for key in (b"rTRC", b"gTRC", b"bTRC") if key in tags}
    beyond_matrix = any(key in tags for key in _TABLES) or len(tones) > 1
    if model == b"RGB " and beyond_matrix and not (stated and primaries):
        from hdrtm_cli.scene.icc_tables import measure

        if measured := measure(profile, stated):
            return measured._replace(origin=origin, narrow=coded.narrow and bool(coded.curve))
    if stated:
        return Space(primaries, stated, origin, narrow=coded.narrow)
    tone = tags.get(b"gTRC") or tags.get(b"kTRC")
    understood = primaries or model == b"GRAY"
    return Space(primaries, _curve(tone) if tone else None, origin, () if understood else (origin,))


def _description(tag: bytes) -> str:
    if tag.startswith(b"mluc") and len(tag) >= 28:
        size, start = struct.unpack_from(">II", tag, 20)
        text = tag[start : start + size].decode("utf-16-be", "replace")
    else:
        text = tag[12:].decode("latin-1")
    return "".join(filter(str.isprintable, text.partition("\0")[0]))[:80].strip()


def _colourants(tags: dict[bytes, memoryview]) -> Primaries | None:
    """The primaries. Profiles store them adapted to D50, so they sum to that white."""
    if b"rXYZ" not in tags:
        return None
    xyz = [struct.unpack_from(">3i", tags[colour + b"XYZ"], 8) for colour in (b"r", b"g", b"b")]
    xyz.append(tuple(map(sum, zip(*xyz, strict=True))))
    return colour.primaries_from([part / sum(point) for point in xyz for part in point[:2]])


def _curve(tag: memoryview) -> Curve:
    if bytes(tag[:4]) == b"para":
        (kind,) = struct.unpack_from(">H", tag, 8)
        fixed = struct.unpack_from(f">{_PARAMETER_COUNTS[kind]}i", tag, 12)
        return _parametric(kind, [number / 65536 for number in fixed])
    (count,) = struct.unpack_from(">I", tag, 8)
    if bytes(tag[:4]) != b"curv" or count > 65536:
        raise ValueError("no curve")
    entries = struct.unpack_from(f">{count}H", tag, 12)
    if count < 2:
        return _parametric(0, [entries[0] / 256 if entries else 1])
    return colour.curve_of_table(tuple(entry / 65535 for entry in entries))


def _parametric(kind: int, numbers: list[float]) -> Curve:
    g, a, b, c, d, e, f = numbers + [1.0, 1, 0, 0, 0, 0, 0][len(numbers) :]
    if not (0.1 <= g <= 10 and 0 < a <= 16 and max(map(abs, (b, c, d, e, f))) <= 16):
        raise ValueError("no curve")
    if kind in (1, 2):
        c, d, e, f = 0, -b / a, c, c
    curve = Curve("parametric", (g, a, b, c, d, e, f))
    for known in (SRGB, colour.gamma(1), colour.gamma(g)):
        if all(abs(curve.at(x) - known.at(x)) < 2e-4 for x in (0.02, 0.2, 0.5, 1)):
            return LINEAR if known == colour.gamma(1) else known
    return curve
