"""Reading a scene at the size that the settings ask for."""

from dataclasses import replace

import numpy as np

from hdrtm_cli.arrays import LARGEST, Array, new_rgb
from hdrtm_cli.batch.job import Job
from hdrtm_cli.config import Settings
from hdrtm_cli.formats.files import StrPath
from hdrtm_cli.formats.reading import read_scene
from hdrtm_cli.layers.resample import resize
from hdrtm_cli.scene.model import Scene


def load_scene(path: StrPath, settings: Settings) -> Scene:
    return shrunk(read_scene(path, settings), settings.max_size)


def load_job(job: Job, settings: Settings) -> Scene:
    if not job.brackets:
        return load_scene(job.source, settings)
    from hdrtm_cli.formats.brackets import load_frame, merge_files

    if len(job.sources) == 1:
        return shrunk(load_frame(job.source, settings), settings.max_size)
    return shrunk(merge_files(job.sources, settings, job.source), settings.max_size)


def shrunk(scene: Scene, longest: int) -> Scene:
    """At most `longest` pixels a side, margins included, averaged in linear light."""
    sizes = scene.framed_shape
    if not 0 < longest < max(sizes):
        return scene
    (above, height, below), (left, width, right) = (
        _scaled_axis(before, size, after, longest / max(sizes))
        for size, (before, after) in zip(scene.shape, scene.margins, strict=True)
    )

    def shrink(plane: Array) -> Array:
        return resize(plane, (height, width), wrap_across=scene.panorama)

    # Straight colours are weighted by their alpha, or hidden ones would bleed into view.
    weight = 1 if scene.alpha is None else np.maximum(scene.alpha, 1e-4)
    total = 1 if scene.alpha is None else shrink(np.asarray(weight))

    def shrink_colours(full: Array) -> Array:
        rgb = new_rgb(height, width)
        for channel in range(3):
            rgb[..., channel] = np.minimum(shrink(full[..., channel] * weight) / total, LARGEST)
        return rgb

    valid = None if scene.valid is None else shrink(scene.valid) > 0.9
    return replace(
        scene,
        rgb=shrink_colours(scene.rgb),
        sdr=None if scene.sdr is None else shrink_colours(scene.sdr),
        alpha=None if scene.alpha is None else shrink(scene.alpha).clip(0, 1),
        valid=valid if valid is not None and valid.any() else None,
        infinite=None,
        margins=((above, below), (left, right)),
    )


def _scaled_axis(before: int, size: int, after: int, scale: float) -> tuple[int, int, int]:
    total = max(1, round((before + size + after) * scale))
    start = min(round(before * scale), total - 1)
    stop = max(min(round((before + size) * scale), total), start + 1)
    return start, stop - start, total - stop
