"""Renders of several layers and parts: which is taken, what is said, and what is decoded."""

import struct
import tracemalloc

import numpy as np
import OpenEXR
import pytest

from hdrtm_cli.config import Settings
from hdrtm_cli.formats.exr.header import read_parts
from hdrtm_cli.formats.read import read_scene
from support import textured_scene, write_exr

RGB = textured_scene(40, 48).astype(np.float32)


def layer(prefix, rgb=RGB, names="RGB"):
    return {prefix + name: rgb[..., index].copy() for index, name in enumerate(names)}


def scene_of(path, **settings):
    return read_scene(path, Settings().changed(settings))


def test_blenders_composite_is_preferred_to_its_view_layers(tmp_path):
    views = layer("Background.Combined.", RGB * 2) | layer("Foreground.Combined.", RGB * 3)
    scene = scene_of(write_exr(tmp_path / "a.exr", views | layer("Composite.Combined.")))
    assert np.array_equal(scene.rgb, RGB) and scene.warnings == []
    (warning,) = scene_of(write_exr(tmp_path / "a.exr", views)).warnings
    assert "using layer 'Background.Combined'" in warning


def test_the_one_view_layer_needs_no_warning(tmp_path):
    channels = layer("ViewLayer.Combined.")
    for name in "Denoising Albedo", "Noisy Image", "DiffCol":
        channels |= layer(f"ViewLayer.{name}.", RGB * 2)
    scene = scene_of(write_exr(tmp_path / "a.exr", channels))
    assert np.array_equal(scene.rgb, RGB) and scene.warnings == []


@pytest.mark.parametrize("name", ["effectsResult", "VRayDenoiser", "RGBA_denoise", "denoised"])
def test_a_denoised_layer_is_named(tmp_path, name):
    path = write_exr(tmp_path / "a.exr", layer("") | layer(f"{name}.", RGB * 2))
    (warning,) = scene_of(path).warnings
    assert f"--layer '{name}'" in warning
    chosen = scene_of(path, layer=name)
    assert np.array_equal(chosen.rgb, RGB * 2) and chosen.warnings == []


@pytest.mark.parametrize("names", ["XYZ", "RGB"])
def test_a_data_pass_is_neither_repaired_nor_converted(tmp_path, names):
    normals = np.full((40, 48, 3), 0.577, np.float32)
    normals[10:30, 10:30] = -0.8, -0.6, 0.01
    channels = layer("") | layer("Normal.", normals, names)
    path = write_exr(tmp_path / "a.exr", channels, colorInteropID="lin_ap1_scene")
    scene = scene_of(path, layer="Normal")
    assert np.array_equal(scene.rgb, normals.clip(0))
    assert scene.warnings == ["layer 'Normal' is data, not light; its negative values show as 0"]


def write_parts(path, count, rgb=RGB, **header):
    parts = [OpenEXR.Part(dict(header), layer("", rgb * n), f"p{n}") for n in range(1, count + 1)]
    OpenEXR.File(parts).write(str(path))
    return path


def test_one_part_is_decoded_without_the_others(tmp_path):
    rgb = np.ones((200, 300, 3), np.float32)
    path = write_parts(tmp_path / "a.exr", 30, rgb)
    scene_of(path, layer="p2")  # loads the modules
    tracemalloc.start()
    scene = scene_of(path, layer="p17")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (scene.rgb == 17).all() and peak < 5 * rgb.nbytes


def tiles():
    description = OpenEXR.TileDescription()
    description.xSize = description.ySize = 16
    return {"type": OpenEXR.tiledimage, "tiles": description}


@pytest.mark.parametrize("indexed", [True, False])
@pytest.mark.parametrize(
    "header",
    [{}, tiles(), {"lineOrder": OpenEXR.DECREASING_Y}, {"compression": OpenEXR.PIZ_COMPRESSION}],
)
def test_any_part_of_any_layout(tmp_path, header, indexed):
    path = write_parts(tmp_path / "a.exr", 3, **header)
    if not indexed:  # as a renderer leaves it that is stopped after its last chunk
        with open(path, "r+b") as file:
            parts = read_parts(file)
            file.write(bytes(struct.calcsize("Q") * sum(part.chunk_count for part in parts)))
    for number in 1, 2, 3:
        assert np.array_equal(scene_of(path, layer=f"p{number}").rgb, RGB * number)
