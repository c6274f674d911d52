"""The order of raw development."""

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import each_band
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.development.demosaicing import demosaic
from hdrtm_cli.development.highlights import rebuild_highlights
from hdrtm_cli.development.lens import apply_corrections, correct_lens
from hdrtm_cli.development.levels import linearise, measure_levels
from hdrtm_cli.development.model import RawImage
from hdrtm_cli.development.noise import smooth_colour_noise
from hdrtm_cli.development.photosites import repair_photosites
from hdrtm_cli.resample import resize
from hdrtm_cli.scene import colour


def develop(raw: RawImage, settings: InputSettings, reduction: int = 1) -> Floats:
    """Linear Rec.709, H × W × 3, in the sensor's orientation and `reduction` times smaller.

    1 is the stated white of green, at a baseline exposure of 0. The lens is corrected before the
    colour matrix, which would mix each channel's fringes into the others. This uses up `raw`'s
    samples, and adds to its notes and warnings.
    """
    levels = measure_levels(raw)
    repair_photosites(raw, levels.noise.floor, settings.repair_hot_pixels)
    light, clipped = linearise(raw, levels)
    apply_corrections(light, raw.shading)
    rgb = demosaic(light, raw, levels.noise.floor, reduction)
    del light
    rebuild_highlights(rgb, clipped, raw.pattern, reduction)
    smooth_colour_noise(rgb, levels.noise, float(raw.balance.max()) / reduction)
    apply_corrections(rgb, raw.optics, reduction)
    rgb = _frame(rgb, raw, reduction)
    notes, warnings = correct_lens(rgb, raw.lens, settings, raw.shading + raw.optics)
    raw.notes += notes
    raw.warnings += warnings
    return _to_rec709(rgb, raw)


def matrix_from(xyz_to_camera: Floats) -> Floats:
    """From balanced camera colours to Rec.709, such that neutral stays neutral."""
    to_camera = xyz_to_camera @ colour.to_xyz(colour.REC709)
    return np.linalg.inv(to_camera / to_camera.sum(axis=1, keepdims=True))


def _frame(rgb: Floats, raw: RawImage, reduction: int) -> Floats:
    """Crop off the border that the camera's JPEGs leave out, and make the pixels square."""
    if raw.crop:
        top, left = (start // reduction for start in raw.crop[:2])
        height, width = (-(-side // reduction) for side in raw.crop[2:])
        rgb = np.ascontiguousarray(rgb[:, top : top + height, left : left + width])
    if raw.stretch == 1:
        return rgb
    shape = round(rgb.shape[1] / min(raw.stretch, 1)), round(rgb.shape[2] * max(raw.stretch, 1))
    return np.array([resize(plane, shape) for plane in rgb])


def _to_rec709(planes: Floats, raw: RawImage) -> Floats:
    rgb, matrix = planes.transpose(1, 2, 0), raw.matrix * 2.0**raw.baseline_exposure
    each_band(lambda rows: kernels.transform(rgb[rows], matrix, 0), rgb.shape)
    return rgb
