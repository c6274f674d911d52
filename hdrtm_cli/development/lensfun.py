"""A lens's distortion and vignetting, from Lensfun's database."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hdrtm_cli.arrays import Floats
from hdrtm_cli.development.model import GainMap, Lens, Warp
from hdrtm_cli.errors import Cause, FileError

_GAINS_ACROSS = 384  # along the longer side


class Profile(NamedTuple):
    corrections: list[GainMap | Warp]
    notes: list[str]
    warnings: list[str]


def find_profile(lens: Lens, shape: tuple[int, int], done: Sequence[GainMap | Warp]) -> Profile:
    """The corrections for a picture of this shape, other than those of a kind already `done`."""
    try:
        calibration = _Calibration(lens)
    except _NotFoundError as error:
        return Profile([], [], [str(error)])
    profile, name = Profile([], [], []), calibration.entry.model
    for fault, kind, make in (
        ("vignetting", GainMap, calibration.vignetting),
        ("distortion", Warp, calibration.distortion),
    ):
        if any(isinstance(step, kind) for step in done):
            profile.notes.append(f"{fault}: corrected as the file says, and not by Lensfun")
        elif correction := make(shape):
            profile.corrections.append(correction)
            profile.notes.append(f"{fault}: corrected for {name}, from Lensfun")
        else:
            profile.warnings.append(f"the {fault} of {name} is not known, and is not corrected")
    return profile


class _NotFoundError(Exception):
    def __init__(self, problem: str, remedy: str = "") -> None:
        super().__init__(f"the lens is not corrected, as {problem}" + (remedy and f"; {remedy}"))


class _Calibration:
    """Lensfun's entry for a lens, at the focal length and aperture of one picture."""

    def __init__(self, lens: Lens) -> None:
        self.camera = _find_camera(lens)
        self.entry = _find_lens(self.camera, lens.name)
        self.focal_length, self.f_number = lens.focal_length, lens.f_number
        if self.entry.min_focal == self.entry.max_focal:
            self.focal_length = self.entry.min_focal
        if not self.focal_length:
            raise _NotFoundError("the file states no focal length")

    def vignetting(self, shape: tuple[int, int]) -> GainMap | None:
        down, across = (max(round(side * _GAINS_ACROSS / max(shape)), 2) for side in shape)
        gains = np.ones((down, across, 3), np.float32)
        modifier = self._modifier((down, across), _library().ModifyFlags.VIGNETTING)
        if not (self.f_number and modifier.apply_color_modification(gains)):
            return None
        # Lensfun's corners are the centres of the corner pixels.
        origin = 0.5 / shape[0], 0.5 / shape[1]
        spacing = (1 - 2 * origin[0]) / (down - 1), (1 - 2 * origin[1]) / (across - 1)
        return GainMap(gains[None, ..., 1], origin, (max(spacing[0], 1e-9), max(spacing[1], 1e-9)))

    def distortion(self, shape: tuple[int, int]) -> Warp | None:
        if not self.entry.calib_distortion:
            return None
        flags = _library().ModifyFlags
        modifier = self._modifier(shape, flags.DISTORTION | flags.SCALE)

        def sources(x: Floats, y: Floats, shape: tuple[int, int]) -> Floats:
            columns = x.astype(int)
            rows = [modifier.apply_geometry_distortion(0, row, columns[-1] + 1, 1) for row in y]
            if rows[0] is None:  # at this focal length, the lens does not distort
                return np.array([np.meshgrid(x, y)])
            return np.array([row[0, columns] for row in rows]).transpose(2, 0, 1)[None]

        return Warp(sources)

    def _modifier(self, shape: tuple[int, int], flags: int) -> Any:
        modifier = _library().Modifier(self.entry, self.camera.crop_factor, shape[1], shape[0])
        # A scale of 0 leaves no empty corners. Its own projection keeps a fisheye's whole view.
        modifier.initialize(
            self.focal_length,
            self.f_number or 8,
            scale=0.0,
            targeom=self.entry.type,
            pixel_format=np.float32,
            flags=flags,
        )
        return modifier


def _find_camera(lens: Lens) -> Any:
    """The search is by whole names, since a loose one offers other models."""
    make, model = lens.camera_make, lens.camera_model
    if not model:
        raise _NotFoundError("the file does not name its camera")
    # LibRaw drops the maker's name from the model, and shortens the maker's.
    for names in ((make, model), (None, model), (None, f"{make} {model}")):
        if cameras := _database().find_cameras(*names):
            return cameras[0]
    raise _NotFoundError(f"Lensfun does not know the camera '{make} {model}'")


def _find_lens(camera: Any, name: str) -> Any:
    # By Lensfun's convention, the mount of a camera with a fixed lens starts in lower case.
    fixed = camera.mount[:1].islower()
    remedy = "--set lens_name=NAME names the lens"
    if not (name or fixed):
        raise _NotFoundError("the file does not name it", remedy)
    entries = _database().find_lenses(camera, None, name or None)
    if fixed and not entries:
        entries = _database().find_lenses(camera)
    if not entries:
        raise _NotFoundError(f"Lensfun does not know '{name or camera.model}'", remedy)
    # The others are for converters that screw onto a fixed lens.
    standard = [entry for entry in entries if fixed and "(Standard)" in entry.model]
    return (standard or entries)[0]


def _library() -> Any:
    try:
        import lensfunpy
    except ImportError:
        raise FileError(
            Cause.MISSING_LIBRARY, "--lens needs Lensfun", remedy="pip install 'hdrtm[lens]'"
        ) from None
    return lensfunpy


@cache
def _database() -> Any:
    return _library().Database()
