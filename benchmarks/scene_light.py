"""A merged bracket's picture, against the camera's own. docs/results/look.md has the figures."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageOps
from scipy import ndimage

from hdrtm_cli.arrays import Floats
from hdrtm_cli.scene.colour import srgb_decode
from looks import lab

NIGHTS = {"gazebo_night", "taipei_night", "tallinn_kalamaja2", "tallinn_toompea4"}  # model-labelled


class Comparison(NamedTuple):
    colour: float  # our C*/(L* + 16) over the camera's
    hue: float  # the mean difference, in degrees
    shape: float  # our mid-scale contrast over the camera's
    lightness: float  # the median L*
    blown: float  # of what only shorter frames hold, the share above L* 93; NaN if there is none


class CameraPicture:
    """A set's best-exposed frame, at the size of the pictures that will be compared with it."""

    def __init__(self, paths: list[Path], shape: tuple[int, int]) -> None:
        frames = [_read(path, shape) for path in paths]
        best = max(frames, key=lambda frame: _well_exposed(frame).mean())
        darkest = min(frames, key=lambda frame: frame.mean())
        self._usable = _well_exposed(best)
        self._recoverable = (best.min(axis=2) > 0.94) & (darkest.max(axis=2) < 0.9)
        self._tint, self._shape = self._features(lab(srgb_decode(best)))

    def compare(self, codes: Floats) -> Comparison:
        ours = lab(srgb_decode(codes))
        (tint, shape), lightness = self._features(ours), ours[..., 0]
        turn = np.abs(np.angle(tint * self._tint.conj(), deg=True))
        recovered = lightness[self._recoverable]
        return Comparison(
            np.abs(tint).sum() / np.abs(self._tint).sum(),
            np.average(turn, weights=np.abs(self._tint) ** 2 + 1e-12),
            float(shape @ self._shape / (self._shape @ self._shape)),
            float(np.median(lightness)),
            (recovered > 93).mean() if recovered.size > lightness.size / 100 else np.nan,
        )

    def _features(self, colours: Floats) -> tuple[Floats, Floats]:
        """Chroma over lightness, as complex numbers, and L* between two scales."""
        side = self._usable.size**0.5
        light, a, b = (ndimage.gaussian_filter(colours[..., c], side * 0.003) for c in range(3))
        fine, coarse = (ndimage.gaussian_filter(colours[..., 0], side * x) for x in (0.006, 0.04))
        return ((a + 1j * b) / (light + 16))[self._usable], (fine - coarse)[self._usable]


def summarise(sets: Mapping[str, Comparison]) -> dict[str, float]:
    colour, hue, shape, _, blown = np.transpose(list(sets.values()))
    days = [found.lightness for name, found in sets.items() if name not in NIGHTS]
    nights = [found.lightness for name, found in sets.items() if name in NIGHTS] or [np.nan]
    return {
        "Colour": np.median(colour),
        "Colour, 90th percentile": np.percentile(colour, 90),
        "Hue": np.median(hue),
        "Shape": np.median(shape),
        "Shape, 10th percentile": np.percentile(shape, 10),
        "Day": float(np.median(days)),
        "Night": float(np.median(nights)),
        "Brightest night": max(nights),
        "Blown view": np.nanmean(blown),
    }


def _read(path: Path, shape: tuple[int, int]) -> Floats:
    upright = ImageOps.exif_transpose(Image.open(path)).convert("RGB")
    return np.asarray(upright.resize(shape[::-1], Image.Resampling.BOX), np.float32) / 255


def _well_exposed(codes: Floats) -> Floats:
    return (lab(srgb_decode(codes))[..., 0] > 15) & (codes.max(axis=2) < 0.94)
