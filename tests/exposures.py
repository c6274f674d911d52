"""A made-up camera for bracketed sets whose true scene is known."""

import numpy as np
from PIL import Image
from PIL.TiffImagePlugin import IFDRational
from scipy import ndimage

from support import textured_scene

LUMA = np.array([0.2126, 0.7152, 0.0722])
STOPS = (0, -2, 2)


def world(seed=0, height=120, width=160):
    """Mid-grey is 0.12, and a window is a stop and a half past white."""
    scene = ndimage.gaussian_filter(textured_scene(height, width, seed), (0.8, 0.8, 0)) ** 0.6
    return scene * (0.1 / np.median(scene))


def shaken(scene, across, down, degrees=0.0):
    """What lay at the centre lies `across` and `down` from it."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    back, centre = np.array([[cos, -sin], [sin, cos]]), (np.array(scene.shape[:2]) - 1) / 2
    offset = centre - back @ (centre + np.array([down, across]))
    planes = (
        ndimage.affine_transform(np.log(scene[..., k]), back, offset, mode="mirror")
        for k in range(3)
    )
    return np.exp(np.dstack(list(planes)))


def with_disc(scene, across, down, radius=12):
    y, x = np.ogrid[: scene.shape[0], : scene.shape[1]]
    disc = np.clip(radius - np.hypot(x - across, y - down), 0, 1)[..., None]
    return scene * (1 - disc) + disc * (0.01, 0.02, 0.04)


def sensed(scene, stops, full_well=20_000):
    random = np.random.default_rng(round(10 * stops) + 200)
    electrons = random.poisson(scene * 2.0**stops * full_well) + random.normal(0, 3, scene.shape)
    return (electrons / full_well).clip(0, 1)


def shoulder(light):
    return 2.5 * light**0.7 / (1 + 1.5 * light**0.7)


def shot(scene, stops, curve=shoulder, **options):
    return np.rint(255 * curve(sensed(scene, stops, **options))).astype(np.uint8)


def exif(stops, second=0, camera="One", iso=100, orientation=1):
    tags = Image.Exif()
    tags[0x0110], tags[0x0112] = camera, orientation
    time = f"2020:01:01 {second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}"
    exposure = IFDRational(2.0 ** (stops - 7) * 100 / iso)
    tags.get_ifd(0x8769).update({0x829A: exposure, 0x829D: IFDRational(8), 0x8827: iso})
    tags.get_ifd(0x8769)[0x9003] = time
    return tags


def write_set(folder, scene, stops=STOPS, first=0, second=0, stated=True, **tags):
    """JPEGs a second apart, named IMG_<first> and on."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"IMG_{first + k}.JPG" for k in range(len(stops))]
    for k, (path, own) in enumerate(zip(paths, stops, strict=True)):
        block = exif(own, second + k, **tags) if stated else b""
        Image.fromarray(shot(scene, own)).save(path, quality=95, subsampling=0, exif=block)
    return [str(path) for path in paths]


def stops_off(merged, scene):
    """Each pixel's error in luminance, one scale factor apart."""
    errors = np.log2((merged @ LUMA).clip(1e-9) / (scene @ LUMA))
    return abs(errors - np.median(errors))


def mean_error(merged, scene, brightest=3.4):
    return stops_off(merged, scene)[scene.max(axis=2) < brightest].mean()
