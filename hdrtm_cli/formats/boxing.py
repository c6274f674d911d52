"""Making the boxes (ISO 14496-12) in which AVIF and JPEG XL keep all but their pixels."""

_STAMP_UUID = bytes.fromhex("9b1c5e6ad2f04c7f8a3e41d7c06b25e8")


def box(kind: bytes, *parts: bytes) -> bytes:
    return b"".join([(8 + sum(map(len, parts))).to_bytes(4), kind, *parts])


def stamp_box(stamp: bytes) -> bytes:
    return stamp and box(b"uuid", _STAMP_UUID, stamp)


def exif_payload(block: bytes) -> bytes:
    """The block after its own offset, which is 0."""
    return block and bytes(4) + block
