"""Making output files in-process, and reading them with other people's programs."""

import json
import shutil
import subprocess

import numpy as np
import pytest

from hdrtm_cli.config import Settings
from hdrtm_cli.formats.stamp import make_stamp, seal
from hdrtm_cli.pipeline.picture import map_picture
from hdrtm_cli.scene.model import Scene
from support import textured_scene

STAMP = make_stamp("source.exr", "0" * 32, Settings().in_effect())


def small_scene(**fields):
    return Scene(**{"rgb": textured_scene(24, 48)} | fields)


def written(path, scene, **settings):
    """Writes the scene's picture in the format of the path's suffix; returns the warnings."""
    finished = map_picture(scene, Settings(format=path.suffix[1:], **settings), STAMP)
    path.write_bytes(seal(finished.data, STAMP))
    return finished.warnings


def run(program, *arguments):
    """Its output; skips the test if the program is not installed."""
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    command = [program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout


def exiftool(*paths):
    """For each file, its tags as Group:Name, with the validator's findings."""
    return json.loads(run("exiftool", "-j", "-n", "-a", "-G1", "-validate", "-all", *paths))


def decoded_by_reference(path):
    """Codes in [0, 1], from the format's own command-line decoder."""
    import imagecodecs

    png = path.with_name(path.name + ".png")
    commands = {
        ".avif": ["avifdec", "--depth", 16, path, png],
        ".jxl": ["djxl", path, png],
        ".webp": ["dwebp", path, "-o", png],
    }
    if path.suffix in commands:
        run(*commands[path.suffix])
    pixels = imagecodecs.png_decode((path if path.suffix == ".png" else png).read_bytes())
    return pixels / np.iinfo(pixels.dtype).max
