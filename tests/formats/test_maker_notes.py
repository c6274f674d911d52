"""Makers' bracketing tags, in notes laid out as each maker does."""

import io
import shutil
import struct
import subprocess

import pytest
from PIL import Image

from hdrtm_cli.formats.captures import read_capture
from hdrtm_cli.formats.maker_notes import bracket_step
from support import mutations

SHORT, RATIONAL = 3, 10


def directory(*entries):
    packed = b"".join(struct.pack("<HHII", tag, kind, 1, value) for tag, kind, value in entries)
    return struct.pack("<H", len(entries)) + packed + bytes(4)


def note(make, on):
    """For the third frame of a bracket, which Nikon gives as its offset of +3 stops."""
    if make == "SONY":
        return b"SONY DSC \0\0\0" + directory((0xB049, SHORT, 5 * on), (0xB04A, SHORT, 3))
    if make == "Panasonic":
        return b"Panasonic\0\0\0" + directory((0x2A, SHORT, 2 * on), (0x2B, SHORT, 3))
    if make == "FUJIFILM":
        return b"FUJIFILM\x0c\0\0\0" + directory((0x1100, SHORT, on), (0x1101, SHORT, 3))
    entries = directory((0x19, RATIONAL, 38), (0x89, SHORT, 0x10 * on))
    return b"Nikon\0\2\x10\0\0II*\0\x08\0\0\0" + entries + struct.pack("<ii", 18, 6)


def exif_block(make, on):
    exif = Image.Exif()
    exif.endian = "<"
    exif[0x010F], exif[0x8769] = make, {0x927C: note(make, on)}
    return exif.tobytes()


MAKES = {
    "SONY": ("ReleaseMode", "Exposure Bracketing"),
    "Panasonic": ("BurstMode", "Auto Exposure Bracketing"),
    "FUJIFILM": ("AutoBracketing", "On"),
    "NIKON CORPORATION": ("ShootingMode", "Exposure Bracketing"),
}


@pytest.mark.parametrize("make", MAKES)
@pytest.mark.parametrize("on", [False, True])
def test_the_tag_is_read_as_exiftool_reads_it(make, on, tmp_path):
    path = tmp_path / "a.jpg"
    Image.new("RGB", (8, 8)).save(path, exif=exif_block(make, on))
    assert read_capture(path).bracket_step == (3 if on else None)
    if shutil.which("exiftool"):
        tag, words = MAKES[make]
        assert (
            words in subprocess.check_output(["exiftool", "-s3", f"-{tag}", path], text=True)
        ) == on


@pytest.mark.parametrize("make", [*MAKES, "Canon", "OLYMPUS"])
def test_a_damaged_note_raises_nothing(make):
    for data in mutations(exif_block(make, True)[6:], 200):
        assert isinstance(bracket_step(io.BytesIO(data), make), int | float | None)
