"""Makers' bracketing tags, in notes laid out as each maker does."""

import io
import shutil
import struct
import subprocess

import pytest
from PIL import Image

import cards
import makers
from exposures import shot, world
from hdrtm_cli.batch.grouping import group_frames
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.captures import read_capture
from hdrtm_cli.formats.maker_notes import with_bracket_tags
from hdrtm_cli.merging.grouping.capture import Capture, ExposureMode
from support import mutations, real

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
    return nikon_note(0x10 * on, 18)


def nikon_note(shooting_mode, sixths):
    entries = directory((0x19, RATIONAL, 38), (0x89, SHORT, shooting_mode))
    return b"Nikon\0\2\x10\0\0II*\0\x08\0\0\0" + entries + struct.pack("<ii", sixths, 6)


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
        assert isinstance(tagged(make, data).bracket_step, int | float | None)


def tagged(make, data):
    return with_bracket_tags(Capture("raw", (), (make,)), io.BytesIO(data), b"")


@pytest.mark.parametrize(
    ("bits", "sets"), [(0x10, 1), (0x40, 0), (0x50, 0), (0x100, 0), (0x110, 0)]
)
def test_nikons_white_balance_and_d_lighting_brackets_are_no_sets(tmp_path, bits, sets):
    """D-Lighting shortens the exposure, and EXIF's own mode says "auto bracket" for every kind."""
    paths = [str(tmp_path / f"{k}.jpg") for k in range(3)]
    for k, path in enumerate(paths):
        exif = cards.tags(-k / 2, k, mode=cards.BRACKET)
        exif[0x010F] = "NIKON CORPORATION"
        exif.get_ifd(0x8769)[0x927C] = nikon_note(bits, -k)
        Image.fromarray(shot(world(0, 72, 96), -k / 2)).save(path, exif=exif)
    assert len(group_frames(paths, Settings()).sets) == sets


@pytest.mark.parametrize("on", [False, True])
def test_rw2_keeps_the_tag_in_its_embedded_jpeg(on):
    jpeg = io.BytesIO()
    Image.new("RGB", (8, 8)).save(jpeg, "JPEG", exif=exif_block("Panasonic", on))
    entry = struct.pack("<HHHIII", 1, 0x2E, 7, jpeg.tell(), 26, 0)
    data = b"IIU\0\x08\0\0\0" + entry + jpeg.getvalue()
    assert tagged("Panasonic", data).bracket_step == (3 if on else None)
    for damaged in mutations(data, 100):
        assert tagged("Panasonic", damaged).mode in (None, ExposureMode.BRACKET)


def test_a_real_rw2_that_exiftool_has_tagged(tmp_path):
    if not shutil.which("exiftool"):
        pytest.skip("needs exiftool")
    path = shutil.copy(real("data/raw/panasonic_lx7.rw2"), tmp_path)
    assert read_capture(path).bracket_step is None
    subprocess.run(["exiftool", "-q", "-BurstMode#=2", "-SequenceNumber=3", path], check=True)
    assert read_capture(path).bracket_step == 3


@pytest.mark.parametrize("on", [False, True])
def test_cr3_keeps_the_tag_in_its_cmt3_box(tmp_path, on):
    shot_info = struct.pack("<18h", 36, *[0] * 15, on, -64)
    note = b"II*\0\x08\0\0\0" + struct.pack("<HHHIII", 1, 4, 8, 18, 26, 0) + shot_info
    canon = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")
    movie = makers.box(b"moov", makers.box(b"uuid", canon, makers.box(b"CMT3", note)))
    data = makers.box(b"ftyp", b"crx ", bytes(4), b"crx ") + movie
    assert tagged("Canon", data).bracket_step == (-64 if on else None)
    if shutil.which("exiftool"):
        (tmp_path / "a.cr3").write_bytes(data)
        command = ["exiftool", "-s3", "-AutoExposureBracketing", tmp_path / "a.cr3"]
        assert subprocess.check_output(command, text=True).startswith("On") == on
