"""What TMQI does not see. docs/results/look.md says what each figure asks."""

import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from hdrtm_cli import read_hdr, tone_map
from hdrtm_cli.arrays import Floats, luminance
from hdrtm_cli.formats.registry import identify
from hdrtm_cli.scene.colour import REC709, srgb_decode, to_xyz
from made_scenes import Mapper, made_scene_figures

HEADINGS = [
    "Finished ΔE",
    "Stretched ΔE",
    "Phones ΔE",
    "Highlight texture",
    "Shadow texture",
    "Highlight colour",
    "Black",
    "Made scenes",
]
Pair = tuple[Floats, Floats]  # a linear scene, and the codes that somebody chose for it


def look_figures(preset: str, photos: Path) -> list[str]:
    """A cell for each heading. The folders `finished` and `phones` are sought beside `photos`."""
    random = np.random.default_rng(0)

    def mapper(scene: Floats, referred: str = "scene") -> Floats:  # in unknown units, like a file
        return tone_map(scene * np.float32(2 ** random.uniform(-6, 6)), preset, referred=referred)

    finished, phones = (sorted(photos.parent.glob(f"{name}/*")) for name in ("finished", "phones"))
    with warnings.catch_warnings(action="ignore"):
        distances = [
            mean_distance(partial(mapper, referred="display"), pairs)
            for pairs in (made_linear(finished), made_linear(finished, 3), phone_pairs(phones))
        ]
        scenes = map(read_hdr, photographs(photos))
        bright, dark, colour, black = np.median(
            [kept(scene, mapper(scene)) for scene in scenes], axis=0
        )
    made = made_scene_figures(mapper).values()
    return [
        *("-" if mean is None else f"{mean:.1f}" for mean in distances),
        f"{bright:.1f}",
        f"{dark:.1f}",
        f"{colour:.2f}",
        f"{black:.1f}",
        f"{sum(figure.in_range for figure in made)} of {len(made)}",
    ]


def photographs(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if identify(str(path)).kind == "hdr"]


def lab(linear: Floats) -> Floats:
    xyz = to_xyz(REC709)
    relative = linear @ (xyz / xyz.sum(axis=1, keepdims=True)).T.astype(np.float32)
    x, y, z = np.moveaxis(
        np.where(relative > 0.008856, np.cbrt(relative), 7.787 * relative + 16 / 116), -1, 0
    )
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def lightness(codes: Floats) -> Floats:
    """L*."""
    return lab(srgb_decode(codes))[..., 0]


def colour_difference(codes: Floats, others: Floats) -> float:
    """The mean CIE76 ΔE."""
    return float(np.linalg.norm(lab(srgb_decode(codes)) - lab(srgb_decode(others)), axis=2).mean())


def mean_distance(mapper: Mapper, pairs: Iterable[Pair]) -> float | None:
    distances = [colour_difference(mapper(scene), codes) for scene, codes in pairs]
    return float(np.mean(distances)) if distances else None


def made_linear(paths: list[Path], stretch: float = 0) -> Iterator[Pair]:
    """With a stretch of 3, the scene before a camera's shoulder: its top stop becomes three."""
    for path in paths:
        codes = np.asarray(Image.open(path).convert("RGB"), np.float32) / 255
        scene = srgb_decode(codes)
        top = scene.max(axis=2, keepdims=True)
        yield scene * (1 + stretch * np.clip(2 * top - 1, 0, 1) ** 3), codes


def phone_pairs(paths: list[Path]) -> Iterator[Pair]:
    for path in paths:
        scene = read_hdr(path, max_size=800)
        own = Image.open(path).resize((scene.shape[1], scene.shape[0]), Image.Resampling.BOX)
        yield scene, np.asarray(own, np.float32) / 255


def kept(scene: Floats, codes: Floats) -> tuple[float, float, float, float]:
    """Texture in highlights and in shadows (L* a stop), colour in highlights, and the black."""
    y, shown = luminance(scene), lab(srgb_decode(codes))
    stops, lightness = np.log2(np.maximum(y, np.percentile(y[y > 0], 0.1))), shown[..., 0]

    def blur(plane: Floats, sigma: float) -> Floats:  # in pixels of a one-megapixel picture
        return ndimage.gaussian_filter(plane, max(sigma * y.size**0.5 / 1000, 0.5), mode="mirror")

    level = blur(stops, 4)
    there, here = blur(stops, 1) - level, blur(lightness, 1) - blur(lightness, 4)

    def slope(*percentiles: float) -> float:
        low, high = np.percentile(level, percentiles)
        where = (level >= low) & (level <= high) & (abs(there) < 0.5)
        return (there * here)[where].sum() / ((there**2)[where].sum() + 1e-9)

    top = scene.max(axis=2)
    bright = top >= np.percentile(top, 97)
    ideal = lab(0.6 * scene[bright] / top[bright][:, None])
    colour = np.hypot(*shown[bright].T[1:]).sum() / (np.hypot(*ideal.T[1:]).sum() + 1e-9)
    return slope(97, 100), slope(2, 15), colour, float(np.percentile(lightness, 0.5))
