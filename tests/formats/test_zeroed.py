"""Damage that decoders do not report: runs of zeros, and text that crashes one of them."""

import subprocess
import sys

import imagecodecs
import numpy as np
import OpenEXR
import pytest

import makers as make
from hdrtm_cli.errors import Cause, FileError
from support import real, write_exr

NOISE = np.random.default_rng(0).random((128, 256, 3), np.float32)


def exr(compression, dtype):
    def write(rgb, folder):
        planes = {name: rgb[..., index].astype(dtype) for index, name in enumerate("RGB")}
        return write_exr(folder / "made.exr", planes, compression=compression).read_bytes()

    return write


def heic(rgb, folder):
    return make.by_program(folder, "heif-enc", make.png(rgb), "-q", 90, suffix="heic")


WRITERS = {
    "avif": lambda rgb, _: make.avif(rgb),
    "heic": heic,
    "jxr": lambda rgb, _: imagecodecs.jpegxr_encode(rgb.astype(np.float16)),
    "float-jxr": lambda rgb, _: imagecodecs.jpegxr_encode(rgb),
    "piz": exr(OpenEXR.PIZ_COMPRESSION, np.float16),
    "dwa": exr(OpenEXR.DWAB_COMPRESSION, np.float16),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_zeroed_data_is_refused(read, tmp_path, as_command, kind):
    data = bytes(WRITERS[kind](NOISE, tmp_path))
    assert read(data, colorspace="rec709-srgb").rgb.any()
    for start in np.linspace(len(data) // 5, len(data) - 8192, 5, dtype=int):
        with pytest.raises(FileError) as refused:
            read(data[:start] + bytes(4096) + data[start + 4096 :], colorspace="rec709-srgb")
        assert refused.value.cause is Cause.DAMAGED


@pytest.mark.parametrize("kind", [*WRITERS, "float-piz"])
def test_a_mostly_black_picture_is_not_taken_for_damage(read, tmp_path, kind):
    rgb = np.zeros((256, 1024, 3), np.float32)
    rgb[:128, :256] = NOISE
    write = WRITERS.get(kind) or exr(OpenEXR.PIZ_COMPRESSION, np.float32)
    scene = read(write(rgb, tmp_path), colorspace="rec709-srgb")
    assert scene.rgb[:128, :256].mean() > 0.05 and scene.rgb[160:, 300:].max() < 1e-3


def test_zeroed_jpeg_xr_in_frequency_mode(read, as_command):
    data = real("data/modern/Jxr_HdrXboxOne_1025px.jxr").read_bytes()
    for start in 20_000, 50_000, 80_000:
        with pytest.raises(FileError):
            read(data[:start] + bytes(4096) + data[start + 4096 :])


@pytest.mark.parametrize("text", [b"application/rdf", b"mime", b"Exif"])
def test_an_items_type_need_not_be_utf_8(tmp_path, text):
    items = (b"mime", b"<x:xmpmeta/>"), (b"Exif", bytes(4) + b"II*\0\x08\0\0\0" + bytes(6))
    data = make.heif([heic(NOISE[:64, :64], tmp_path)], items, [(b"cdsc", 2, 1), (b"cdsc", 3, 1)])
    (tmp_path / "a.heic").write_bytes(data.replace(text, bytes([text[0] | 0x80]) + text[1:]))
    # In a process of its own, as the fault was a crash.
    script = "import hdrtm, sys; assert hdrtm.read_hdr(sys.argv[1], colorspace='pq').any()"
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.heic"], check=True)
