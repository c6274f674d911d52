"""How well and in how much memory brackets merge, beside OpenCV and Luminance HDR."""

import argparse
import shutil
import subprocess
import tempfile
import textwrap
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from camera import KINDS, Camera, errors, exif, filmic, photograph, shoulder, srgb
from hdrtm_cli import merge, read_hdr
from hdrtm_cli.arrays import Array, luminance
from hdrtm_cli.research.bench.tables import as_markdown
from hdrtm_cli.research.bench.timing import HDRTM, describe, environment, time_command

ROOT = Path(__file__).parents[1]
SAMPLES = [ROOT / "sample_hdr/sunlit_room.exr", ROOT / "sample_hdr/lamplight.hdr"]
CAMERAS = {
    "A toe and a shoulder, shaken by 2.5° and in perspective": Camera(filmic, turn=2.5, tilt=0.015),
    "sRGB, 3 stops apart, a disc 2.4 times as wide": Camera(srgb, (0, -3, 3), subject=0.22),
    "Five frames, four times the noise, quality 85": Camera(
        stops=(0, -2, -1, 1, 2), full_well=1200, quality=85
    ),
}
# Each column's kind of set, and its place among `errors`.
COLUMNS = {
    "Still": ("still", 0),
    "Shaken": ("shaken", 0),
    "Shaken, highlights": ("shaken", 2),
    "Moving": ("moving", 0),
    "Moving, on the path": ("moving", 1),
}

Merger = Callable[[list[Path], Sequence[int]], Array]
Table = list[list[str]]


def by_hdrtm(frames: list[Path], stops: Sequence[int]) -> Array:
    return merge(frames)


def line_up(picture: Array, first: Path) -> Array:
    """Turned and shifted onto the first frame by OpenCV's ECC, coarse to fine, on ranks of grey."""
    greys = [luminance(rgb) for rgb in (np.asarray(Image.open(first)), picture)]
    ranks = [
        (np.searchsorted(np.sort(grey, None), grey) / grey.size).astype("f4") for grey in greys
    ]
    move: Array = np.eye(2, 3, dtype=np.float32)
    for scale in (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1):
        fixed, moving = (
            cv2.resize(rank, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
            for rank in ranks
        )
        move[:, 2] *= 2
        with suppress(cv2.error):
            move = cv2.findTransformECC(fixed, moving, move, cv2.MOTION_EUCLIDEAN, (3, 50, 1e-5))[1]
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(picture, move, ranks[0].shape[::-1], None, flags, cv2.BORDER_REPLICATE)


def by_opencv(frames: list[Path], stops: Sequence[int]) -> Array:
    pictures = [np.asarray(Image.open(frame)) for frame in frames]
    pictures[1:] = [line_up(picture, frames[0]) for picture in pictures[1:]]
    times = np.exp2(np.array(stops, np.float32))
    response = cv2.createCalibrateDebevec().process(pictures, times)
    return cv2.createMergeDebevec().process(pictures, times, response)


def by_luminance_hdr(frames: list[Path], stops: Sequence[int]) -> Array:
    """It chooses its own reference, so its result is moved onto ours before it is scored."""
    output = frames[0].parent.with_suffix(".hdr")
    options = ["-a", "MTB", "--hdrResponseCurve", "srgb", "-s", str(output)]
    subprocess.run(["luminance-hdr-cli", *options, *frames], check=True, capture_output=True)
    return np.exp(line_up(np.log(read_hdr(output) + 1e-9), frames[0]))


def mean_errors(
    scenes: Sequence[Path], camera: Camera, mergers: dict[str, Merger], folder: Path
) -> Table:
    scores: dict[tuple[str, str], list[tuple[float, ...]]] = {}
    for seed, path in enumerate(scenes):
        scene = read_hdr(path)
        for kind in KINDS:
            truth = photograph(scene, camera, kind, seed, folder / "set")
            frames = sorted((folder / "set").iterdir())
            for name, merger in mergers.items():
                found = errors(truth, merger(frames, camera.stops))
                scores.setdefault((name, kind), []).append(found)
            shutil.rmtree(folder / "set")
    return [
        [name, *(f"{np.nanmean(scores[name, kind], 0)[at]:.3f}" for kind, at in COLUMNS.values())]
        for name in mergers
    ]


def memory(source: Path, folder: Path) -> Table:
    """Hand-held frames of 6000 × 4000, a stop apart, merged to an EXR."""
    tile = read_hdr(source)
    tile *= 0.12 / np.median(luminance(tile))
    names = []
    for k, stops in enumerate((0, -1, 1, -2, 2, -3, 3, -4, 4)):
        codes = np.rint(255 * shoulder((tile * 2.0**stops).clip(0, 1), 0.7, 1.5)).astype(np.uint8)
        large = np.pad(codes, ((0, 4100), (0, 6100), (0, 0)), "symmetric")
        names.append(str(folder / f"large{k}.jpg"))
        picture = Image.fromarray(large[3 * k : 3 * k + 4000, 5 * k : 5 * k + 6000])
        picture.save(names[-1], quality=92, exif=exif(stops, k))
    rows = [["Frames", "Peak, MiB"]]
    for count in (3, 9):
        timing = time_command([*HDRTM, "merge", *names[:count], "-o", f"{folder}/{count}.exr"])
        rows.append([str(count), f"{timing.mib:.0f}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="*", type=Path, default=SAMPLES, help="HDR files")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "docs/results/merging.md")
    given = parser.parse_args()
    warnings.filterwarnings("ignore", "Mean of empty slice")

    mergers: dict[str, Merger] = {"hdrtm": by_hdrtm, "OpenCV: ECC, then Debevec": by_opencv}
    if shutil.which("luminance-hdr-cli"):
        mergers["Luminance HDR, `-a MTB`"] = by_luminance_hdr
    scenes = ", ".join(f"`{path.stem}`" for path in given.scenes)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        usual = mean_errors(given.scenes, Camera(), mergers, folder)
        others = [
            mean_errors(given.scenes, camera, {name: by_hdrtm}, folder)[0]
            for name, camera in CAMERAS.items()
        ]
        parts = [
            "# Merging brackets",
            textwrap.fill(
                "Written by `make bench-merging`. The made-up camera of `benchmarks/camera.py` "
                f"photographs {scenes} at 0, −2 and +2 EV. Each figure is the mean error of "
                "luminance in stops, one scale factor apart. Shaken frames are turned and shifted; "
                "in moving ones a disc crosses too.",
                100,
            ),
            as_markdown([["Program", *COLUMNS], *usual]),
            "hdrtm, with other cameras:",
            as_markdown([["Camera", *COLUMNS], *others]),
        ]
        parts += ["From JPEGs of 6000 × 4000 to an EXR:", as_markdown(memory(SAMPLES[0], folder))]
    parts.append(f"Measured with {describe(environment())}, OpenCV {cv2.__version__}.")
    given.output.write_text("\n\n".join(part.strip() for part in parts) + "\n", "utf-8")
    print(given.output.read_text("utf-8"))


if __name__ == "__main__":
    main()
