"""Correcting the lens: what the file asks for, colour fringes, and Lensfun's profile."""

from collections.abc import Sequence

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli.arrays import Floats
from hdrtm_cli.bands import each_band
from hdrtm_cli.config.files import InputSettings
from hdrtm_cli.development import fringes, lensfun
from hdrtm_cli.development.model import GainMap, Lens, Warp
from hdrtm_cli.development.shading import apply_gain_map

_GRID_NODES = 160  # along the longer side: the places at which a warp is computed exactly


def correct_lens(
    rgb: Floats,
    lens: Lens,
    settings: InputSettings,
    done: Sequence[GainMap | Warp] = (),
) -> tuple[list[str], list[str]]:
    """Correct in place what those already `done` do not cover. Returns notes and warnings."""
    notes: list[str] = []
    warnings: list[str] = []
    aligned = any(isinstance(step, Warp) and step.aligns_colours for step in done)
    if settings.defringe and not aligned and (found := fringes.lateral_aberration(rgb)):
        warp, largest = found
        apply_corrections(rgb, [warp])
        notes.append(f"lateral chromatic aberration of up to {largest:.1f} px removed")
    if settings.lens:
        named = lens._replace(name=settings.lens_name or lens.name)
        profile = lensfun.find_profile(named, (rgb.shape[1], rgb.shape[2]), done)
        apply_corrections(rgb, profile.corrections)
        notes += profile.notes
        warnings += profile.warnings
    return notes, warnings


def apply_corrections(
    rgb: Floats, corrections: Sequence[GainMap | Warp], reduction: int = 1
) -> None:
    """In place and in order, on a picture that is `reduction` times smaller than the sensor."""
    for correction in corrections:
        if isinstance(correction, Warp):
            _apply_warp(rgb, correction)
        else:
            apply_gain_map(rgb, correction, reduction)


def _apply_warp(rgb: Floats, warp: Warp) -> None:
    shape = rgb.shape[1], rgb.shape[2]
    step = 8 * (max(shape) // (8 * _GRID_NODES) + 1)  # whole vectors
    y, x = (np.arange(0.0, side + step, step) for side in shape)
    shifts = warp.sources(x, y, shape) - np.array(np.meshgrid(x, y))
    source = np.empty(shape, np.float32)

    def resample(plane: Floats, own_shifts: Floats) -> None:
        each_band(lambda rows: np.copyto(source[rows], plane[rows]), shape)
        each_band(lambda rows: kernels.remap(source, own_shifts, step, plane, rows), shape)

    for plane, own in zip(rgb, np.broadcast_to(shifts, (3, *shifts.shape[1:])), strict=True):
        if np.abs(own).max() > 0.01:
            resample(plane, np.ascontiguousarray(own, np.float32))
