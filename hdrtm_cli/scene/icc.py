"""The primaries and curve of an ICC profile (ICC.1:2022). Loads no NumPy.

Pillow's ImageCms converts 8-bit pictures but gives neither a curve's shape nor the `cicp` tag.
"""

import re
import struct

from hdrtm_cli.scene import spaces
from hdrtm_cli.scene.spaces import HLG, LINEAR, PQ, SRGB, Curve, Primaries, Space

LARGEST_PROFILE = 8 << 20
MOST_TAGS = 256
_PARAMETER_COUNTS = 1, 3, 4, 5, 7
# Profiles older than the cicp tag hold a tone-mapped curve, and tell the true one by name alone.
_NAMED_CURVES = {PQ: r"(?<![A-Za-z])(PQ|PeQ)(?![A-Za-z])|2084", HLG: r"(?<![A-Za-z])HLG"}
_FAULTS = struct.error, ArithmeticError, LookupError, ValueError


def read_profile(profile: bytes) -> Space:
    """Never raises: what cannot be followed is named in the result's `unknown`."""
    if not profile:
        return spaces.UNTAGGED
    try:
        return _space(profile[16:20], _tags(profile))
    except _FAULTS:
        return Space(unknown=("a damaged ICC profile",))


def _tags(profile: bytes) -> dict[bytes, memoryview]:
    (count,) = struct.unpack_from(">I", profile, 128)
    if count > MOST_TAGS or len(profile) > LARGEST_PROFILE:
        raise ValueError("past the limits")
    entries = (struct.unpack_from(">4sII", profile, 132 + 12 * tag) for tag in range(count))
    return {name: memoryview(profile)[start : start + size] for name, start, size in entries}


def _space(model: bytes, tags: dict[bytes, memoryview]) -> Space:
    name = _description(bytes(tags.get(b"desc", b"")[:4096]))
    origin = f"the ICC profile '{name}'" if name else "the ICC profile"
    if b"cicp" in tags:
        coded = spaces.from_cicp(tags[b"cicp"][8], tags[b"cicp"][9], origin)
        if coded.curve:
            return coded._replace(primaries=coded.primaries or _colourants(tags))
    primaries = _colourants(tags)
    for curve, pattern in _NAMED_CURVES.items():
        if re.search(pattern, name):
            return Space(primaries, curve, origin)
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
    """They are stored adapted to D50, which is their sum."""
    if b"rXYZ" not in tags:
        return None
    xyz = [struct.unpack_from(">3i", tags[colour + b"XYZ"], 8) for colour in (b"r", b"g", b"b")]
    xyz.append(tuple(map(sum, zip(*xyz, strict=True))))
    return spaces.primaries_from([part / sum(one) for one in xyz for part in one[:2]])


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
    table = tuple(entry / 65535 for entry in entries)
    probes = [(at / (count - 1), table[at]) for at in range(0, count, max(count // 16, 1))]
    if all(abs(light - code) < 1e-3 for code, light in probes):
        return LINEAR
    # A formula also holds above 1, where float files go and a table ends.
    for known in (SRGB, spaces.BT709, spaces.gamma(2.2), spaces.gamma(1.8)):
        if all(abs(light - _value(known, code)) < 1e-3 for code, light in probes):
            return known
    return Curve("tabulated", table=table)


def _parametric(kind: int, numbers: list[float]) -> Curve:
    g, a, b, c, d, e, f = numbers + [1.0, 1, 0, 0, 0, 0, 0][len(numbers) :]
    if not (0.1 <= g <= 10 and 0 < a <= 16 and max(map(abs, (b, c, d, e, f))) <= 16):
        raise ValueError("no curve")
    if kind in (1, 2):
        c, d, e, f = 0, -b / a, c, c
    curve = Curve("parametric", (g, a, b, c, d, e, f))
    for known in (SRGB, spaces.gamma(1), spaces.gamma(g)):
        if all(abs(_value(curve, x) - _value(known, x)) < 2e-4 for x in (0.02, 0.2, 0.5, 1)):
            return LINEAR if known == spaces.gamma(1) else known
    return curve


def _value(curve: Curve, code: float) -> float:
    g, a, b, c, d, e, f = curve.power
    return max(a * code + b, 0) ** g + e if code >= d else c * code + f
