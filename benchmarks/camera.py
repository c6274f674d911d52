"""Made-up cameras, which photograph a known scene so that a merge can be scored in stops."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from PIL import ExifTags, Image
from PIL.TiffImagePlugin import IFDRational

from hdrtm_cli.arrays import Array, luminance

KINDS = "still", "shaken", "moving"


def shoulder(light: Array, power: float, knee: float) -> Array:
    return light**power * (1 + knee) / (1 + knee * light**power)


def filmic(light: Array, power: float, knee: float) -> Array:
    """A toe as well as a shoulder."""
    bent = (light + 0.002) ** (1.6 * power) - 0.002 ** (1.6 * power)
    return np.minimum(bent * (1 + 3 * knee) / (1 + 3 * knee * bent) * 1.002, 1)


def srgb(light: Array, power: float, knee: float) -> Array:
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


@dataclass(frozen=True)
class Camera:
    curve: Callable[[Array, float, float], Array] = shoulder  # the seed picks its two numbers
    stops: tuple[int, ...] = (0, -2, 2)
    full_well: int = 20_000  # electrons
    quality: int = 95
    turn: float = 0.8  # degrees, at most
    tilt: float = 0.0  # the most that perspective moves a corner, in widths
    subject: float = 1 / 11  # the moving disc's radius, in shorter sides


class Truth(NamedTuple):
    """The scene as the first frame saw it, and where the disc ever was."""

    scene: Array
    swept: Array
    brightest: float  # that the shortest frame records


def photograph(scene: Array, camera: Camera, kind: str, seed: int, folder: Path) -> Truth:
    """Write the JPEGs. Shaken frames are turned and shifted; in moving ones a disc crosses too."""
    random = np.random.default_rng(seed)
    scene = cv2.GaussianBlur(scene.astype("f4"), (0, 0), 0.7)  # the lens
    scene *= 0.12 / np.median(luminance(scene))
    height, width = scene.shape[:2]
    power, knee = random.uniform(0.62, 0.85), random.uniform(0.9, 2.2)
    start, radius = (
        random.uniform(0.4, 0.6, 2) * (width, height),
        min(height, width) * camera.subject,
    )
    margin = max(height, width) // 25
    crop = slice(margin, -margin), slice(margin, -margin)

    folder.mkdir(parents=True, exist_ok=True)
    views, swept = [scene] * len(camera.stops), np.zeros((height, width), bool)
    for index, stops in enumerate(camera.stops):
        if kind == "moving":
            views[index], disc = _with_disc(
                scene, start[0] + 1.3 * radius * index, start[1], radius
            )
            swept |= disc
        seen = _shaken(views[index], camera, random) if index and kind != "still" else views[index]
        electrons = random.poisson(seen[crop].clip(0, 50) * 2.0**stops * camera.full_well)
        light = ((electrons + random.normal(0, 3, electrons.shape)) / camera.full_well).clip(0, 1)
        codes = (255 * camera.curve(light, power, knee)).round().astype("u1")
        path = folder / f"IMG_{index:04}.JPG"
        Image.fromarray(codes).save(path, quality=camera.quality, exif=exif(stops, index))
    return Truth(views[0][crop], swept[crop], 0.9 * 2.0 ** -min(camera.stops))


def exif(stops: int, second: int) -> Image.Exif:
    tags = Image.Exif()
    tags[ExifTags.Base.Make], tags[ExifTags.Base.Model] = "Test", "Camera"
    photo: dict[int, Any] = tags.get_ifd(ExifTags.IFD.Exif)
    photo[ExifTags.Base.ExposureTime] = IFDRational(1, 2 ** (6 - stops))
    photo[ExifTags.Base.FNumber] = IFDRational(8)
    photo[ExifTags.Base.ISOSpeedRatings] = 100
    photo[ExifTags.Base.DateTimeOriginal] = f"2020:01:01 12:00:{second:02}"
    return tags


def errors(truth: Truth, merged: Array) -> tuple[float, ...]:
    """The mean over all that some frame recorded; on the disc's path; and in the highlights that
    the first frame clipped. One scale factor is free, and a 4% border is left out."""
    light, top = luminance(truth.scene), cv2.dilate(truth.scene.max(axis=2), np.ones((3, 3)))
    counted = (top < truth.brightest) & (light > 0.004)
    border = max(top.shape) // 25
    counted[:border] = counted[-border:] = counted[:, :border] = counted[:, -border:] = False
    error = np.log2(np.nan_to_num(luminance(merged)).clip(1e-12) / light.clip(1e-12))
    error = abs(error - np.median(error[counted])).clip(0, 4)
    parts = counted, counted & truth.swept & (top < 0.9), counted & ~truth.swept & (light > 1)
    return tuple(float(error[part].mean()) if part.sum() > 200 else np.nan for part in parts)


def _with_disc(scene: Array, across: float, down: float, radius: float) -> tuple[Array, Array]:
    y, x = np.mgrid[: scene.shape[0], : scene.shape[1]]
    x, y = x - across, y - down
    disc = np.clip(radius - np.hypot(x, y), 0, 1)[..., None]
    coat = (1 + 0.5 * np.sin(x * 12 / radius) * np.sin(y * 9 / radius))[..., None]
    return (scene * (1 - disc) + disc * coat * (0.05, 0.09, 0.2)).astype("f4"), disc[..., 0] > 0


def _shaken(scene: Array, camera: Camera, random: np.random.Generator) -> Array:
    height, width = scene.shape[:2]
    move = np.eye(3)
    turn = random.uniform(-camera.turn, camera.turn)
    move[:2] = cv2.getRotationMatrix2D((width / 2, height / 2), turn, 1)
    move[:2, 2] += random.uniform(-0.018, 0.018, 2) * width
    if camera.tilt:
        move[2, :2] = random.uniform(-camera.tilt, camera.tilt, 2) / width
    logs = cv2.warpPerspective(np.log(scene + 1e-4), move, (width, height), flags=cv2.INTER_CUBIC)
    return np.exp(logs) - 1e-4
