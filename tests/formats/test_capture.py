"""What a scene knows of its capture: the maker's SDR image, the light value and the scale."""

import math
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import makers
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.read import read_scene
from hdrtm_cli.formats.write import encode_scene
from hdrtm_cli.scene.model import Metadata, Scene

SDR = makers.SCENE / 4 ** makers.GAIN[..., None]
XMP = b"http://ns.adobe.com/xap/1.0/\0"


def loaded(folder, data, **settings):
    (folder / "file").write_bytes(data)
    return read_scene(folder / "file", Settings(**{"operator": "natural"} | settings))


def exif(**values):
    block = Image.Exif()
    numbers = {"time": 0x829A, "f_number": 0x829D, "iso": 0x8827}
    block[0x8769] = {numbers[name]: value for name, value in values.items()}
    return block.tobytes()


def phone_jpeg(**options):
    return makers.jpeg_pair(makers.APPLE_MAP, XMP + makers.APPLE_XMP, **options)


@pytest.mark.parametrize("make", [phone_jpeg, makers.avif_with_gain_map])
def test_the_sdr_image_is_kept_only_where_it_can_be_used(tmp_path, make):
    assert makers.stops_off(loaded(tmp_path, make()).sdr, SDR, 1) < 0.03
    halved = np.dstack([makers.halved(SDR[..., channel]) for channel in range(3)])
    assert makers.stops_off(loaded(tmp_path, make(), max_size=24).sdr, halved, 1) < 0.03
    assert loaded(tmp_path, make(), operator="reinhard").sdr is None
    assert loaded(tmp_path, make(), view="aces").sdr is None


def test_the_light_value_needs_time_aperture_and_iso(tmp_path):
    whole = phone_jpeg(exif=exif(time=1 / 125, f_number=8.0, iso=400))
    assert loaded(tmp_path, whole).light_value == pytest.approx(math.log2(64 * 125 / 4))
    assert loaded(tmp_path, phone_jpeg(exif=exif(time=1 / 125, iso=400))).light_value is None


def test_only_an_integer_raw_file_is_as_shot(tmp_path):
    assert loaded(tmp_path, makers.dng(makers.SCENE / 4)).as_shot
    assert not loaded(tmp_path, makers.dng(makers.SCENE, "f4")).as_shot


@pytest.mark.parametrize("format", ["exr", "hdr", "tif"])
@pytest.mark.parametrize("metadata", ["all", "none"])
def test_a_merged_file_keeps_its_light_value_and_scale(tmp_path, format, metadata):
    tags = Metadata(exif=exif(time=1.0, f_number=2.0, iso=100)[6:])
    scene = Scene(rgb=makers.SCENE, metadata=tags)
    for stated in ((-1 / 3, True), (None, True), (12.0, False), (None, False)):
        merged = replace(scene, light_value=stated[0], as_shot=stated[1])
        read = loaded(tmp_path, encode_scene(merged, format, b"", metadata).data)
        assert (read.light_value, read.as_shot) == stated
