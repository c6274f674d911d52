"""Scenes, file writers and a way to run the command. None of it uses the code under test."""

import os
import subprocess
import sys
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import pytest
from scipy import ndimage

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "sample_hdr"
HDRTM = [sys.executable, "-m", "hdrtm_cli"]
PRESETS = sorted(path.stem for path in (ROOT / "configs").glob("*.yaml"))
if not find_spec("pyamg"):  # which has no wheel for ARM Linux
    PRESETS.remove("wls")


def real(relative):
    """A path in the folder of real pictures and reference results; skips the test without it."""
    if "HDRTM_TEST_DATA" not in os.environ:
        pytest.skip("HDRTM_TEST_DATA is not set")
    return Path(os.environ["HDRTM_TEST_DATA"], relative)


def hdrtm(*arguments, status=0, **options):
    command = [*HDRTM, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr
    return result


def refusal(*arguments, status=1, **options):
    """The one line with which the command refuses."""
    result = hdrtm(*arguments, status=status, **options)
    assert result.stdout == ""
    (line,) = result.stderr.splitlines()
    return line


def psnr(first, second, peak=1.0):
    error = np.mean((np.asarray(first, float) - second) ** 2)
    return 10 * np.log10(peak**2 / max(error, 1e-20))


def formula_scene():
    """The 200 × 300 scene for which the methods' authors' programs gave our reference numbers."""
    y, x = np.mgrid[:200, :300].astype(float)
    level = -3 + 2 * x / 300 + 0.3 * np.sin(x / 3) * np.cos(y / 5)
    level += 6 * ((x >= 180) & (x < 260) & (y >= 30) & (y < 110))
    level += 2 * ((x - 80) ** 2 + (y - 130) ** 2 < 1600)
    tint = np.dstack([np.ones_like(x), 0.6 + 0.3 * y / 200, 0.3 + 0.5 * x / 300])
    return np.exp(level)[..., None] * tint


def textured_scene(height=48, width=64, seed=0):
    """Coloured texture at several scales, with a window 200 times brighter."""
    noise = np.random.default_rng(seed).normal(size=(4, height, width))
    level = sum(ndimage.gaussian_filter(noise[k], 3**k, mode="wrap") * 3**k for k in range(3))
    level = 0.4 * level
    level[height // 5 : height // 2, width // 2 : width * 3 // 4] += np.log(200)
    hue = ndimage.gaussian_filter(noise[3], 6, mode="wrap")[..., None] * (5, 0, -5)
    return np.exp(level[..., None] + hue).astype(np.float32)


def write_pfm(path, pixels, order="<", comment=b""):
    kind = b"PF" if pixels.ndim == 3 else b"Pf"
    size = b"%d %d" % pixels.shape[1::-1]
    header = b"\n".join([kind + comment, size, b"-1.0" if order == "<" else b"1.0", b""])
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(header + pixels[::-1].astype(order + "f4").tobytes())
    return path


def write_exr(path, channels, **header):
    if isinstance(channels, np.ndarray):
        channels = dict(zip("RGBA", np.moveaxis(channels, 2, 0), strict=False))
    planes = {name: np.ascontiguousarray(plane) for name, plane in channels.items()}
    OpenEXR.File(header, planes).write(str(path))
    return path


def write_png(path, codes):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(imagecodecs.png_encode(np.rint(codes * 255).astype(np.uint8)))
    return path


def read_png(path):
    return imagecodecs.png_decode(Path(path).read_bytes())


def simple_curve(rgb):
    return (rgb / (1 + rgb)) ** (1 / 2.2)


def rgbe_pixels(height=5, width=12, seed=0):
    """Random bytes with some runs in them, and the values that they stand for."""
    random = np.random.default_rng(seed)
    rgbe = random.integers(3, 256, (height, width, 4), np.uint8)
    rgbe[..., 3] = random.integers(120, 140, (height, width))
    rgbe[:, 2:7] = rgbe[:, 2:3]
    rgbe[0, 0] = 0
    values = (rgbe[..., :3] + 0.5) * 2.0 ** (rgbe[..., 3:].astype(int) - 136)
    return rgbe, np.where(rgbe[..., 3:] == 0, 0, values)


def scanline(row, style):
    """One Radiance scanline: flat, with old-style runs, or with new-style ones."""
    if style == "flat":
        return row.tobytes()
    if style == "old":
        data = b""
        for pixel, run in groupby(map(bytes, row)):
            data, repeats = data + pixel, len(list(run)) - 1
            while repeats:
                data, repeats = data + bytes([1, 1, 1, repeats % 256]), repeats // 256
        return data
    data = b"\2\2" + len(row).to_bytes(2)
    for channel in row.T:
        for start in range(0, len(channel), 4):
            piece = bytes(channel[start : start + 4])
            repeated = len(set(piece)) == 1
            data += bytes([128 + len(piece), piece[0]] if repeated else [len(piece), *piece])
    return data


def radiance_bytes(rgbe, header=b"#?RADIANCE\n\n", resolution=None, styles=("new",)):
    resolution = resolution or b"-Y %d +X %d\n" % rgbe.shape[:2]
    lines = (scanline(row, styles[y % len(styles)]) for y, row in enumerate(rgbe))
    return header + resolution + b"".join(lines)


def mutations(data, count, seed=0):
    """Copies that are cut short, or have bytes changed, dropped or added."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        copy = bytearray(data)
        for _ in range(random.integers(1, 4)):
            # Half of the damage falls near the start, where the header is.
            at = random.integers(min(len(copy), random.choice([200, len(copy)])) + 1)
            junk = bytes([random.choice([0, 1, 2, 57, 127, 128, 255, random.integers(256)])])
            kind = random.integers(8)
            if kind == 0:
                del copy[at:]
            else:
                copy[at : at + int(kind != 1)] = b"" if kind == 2 else junk
        yield bytes(copy)
