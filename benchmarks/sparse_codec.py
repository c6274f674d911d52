"""Rate against quality for the anchor, DNT and JPEG; the fit of p1 and p2; the gain map's error."""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

import imagecodecs
import matplotlib.figure
import numpy as np

from hdrtm_cli import read_hdr, tone_map
from hdrtm_cli.arrays import Array, Floats, luminance
from hdrtm_cli.batch.sources import find_sources
from hdrtm_cli.formats.write import quantise
from hdrtm_cli.research.bench.tables import as_markdown
from hdrtm_cli.research.bench.timing import HDRTM, describe, environment, time_command
from hdrtm_cli.research.codec import container, encoder, model
from hdrtm_cli.research.metrics.sds import sparse_scene
from hdrtm_cli.research.sparse.patches import luma
from pictures import write_tiled

QPS, JPEG_QUALITIES = (22, 28, 34, 40), (92, 80, 55, 25)
CODERS = ("anchor", "DNT", "JPEG")
RATE, SDS, PSNR = range(3)
MEASURES = {
    "DNT's size against the anchor's, at equal SDS": "{:+.0%}",
    "DNT's size against JPEG's, at equal SDS": "{:+.0%}",
    "The anchor's size against JPEG's, at equal PSNR": "{:+.0%}",
    "Gain map: error in stops": "{:.3f}",
    "Gain map: size over the plain JPEG's": "{:.1f}×",
}


def curves(radiance: Floats) -> tuple[Floats, list[float]]:
    """Bits a pixel, SDS and luma PSNR, by coder and by step; and the anchor's corr at each QP."""
    pixels = np.asarray(quantise(tone_map(radiance)))
    analysis, scene = encoder.analyse(pixels), sparse_scene(radiance, pixels / 255)

    def point(data: bytes, decoded: Array) -> tuple[float, float, float]:
        error = np.mean((luma(decoded) - luma(pixels)) ** 2)
        rate = 8 * len(data) / pixels[..., 0].size
        return rate, scene.similarity(decoded / 255), 10 * np.log10(255**2 / error)

    points, corr = [], []
    for normalise in (False, True):
        for qp in QPS:
            coded = encoder.quantise(analysis, qp, normalise)
            decoded = model.reconstruct(coded)
            points.append(point(container.pack(coded), decoded))
            if not normalise:
                energy = (scene.hdr**2 + scene.coefficients(decoded / 255) ** 2).sum(axis=1)
                corr.append(float(np.median(energy / ((scene.ldr**2).sum(axis=1) + 1e-9))))
    for quality in JPEG_QUALITIES:
        data = imagecodecs.jpeg_encode(pixels, quality, subsampling="420", optimize=True)
        points.append(point(data, imagecodecs.jpeg_decode(data)))
    return np.reshape(points, (len(CODERS), len(QPS), 3)), corr


def bjontegaard(base: Floats, test: Floats, score: int) -> float:
    """The mean change in size at equal score, over the scores that both curves reach.

    Log rate is interpolated linearly: the usual cubic swings wildly where SDS levels off.
    """
    low = max(base[:, score].min(), test[:, score].min())
    high = min(base[:, score].max(), test[:, score].max())
    if low >= high:
        return np.nan
    ordered = (curve[curve[:, score].argsort()] for curve in (base, test))
    grid = np.linspace(low, high, 200)
    before, after = (np.interp(grid, curve[:, score], np.log(curve[:, RATE])) for curve in ordered)
    return float(np.expm1(np.mean(after - before)))


def gain_map_error(path: str, radiance: Floats, folder: Path) -> tuple[float, float]:
    """libultrahdr's median error in stops, and the file's size over the plain JPEG's."""
    plain, kept = folder / "plain.jpg", folder / "gain.jpg"
    time_command([*HDRTM, "map", path, "-o", str(plain)])
    time_command([*HDRTM, "map", path, "-o", str(kept), "--gain-map"])
    if not np.array_equal(*(imagecodecs.jpeg_decode(file.read_bytes()) for file in (plain, kept))):
        raise SystemExit(f"{path}: the gain map changed the ordinary picture")
    restored = luminance(imagecodecs.ultrahdr_decode(kept.read_bytes()).astype(np.float64))
    true = luminance(radiance)
    errors = np.log2(np.maximum(restored[true > 0], 1e-12) / true[true > 0])
    error = float(np.median(abs(errors - np.median(errors))))
    return error, kept.stat().st_size / plain.stat().st_size


def megapixel_times(source: str, folder: Path) -> list[float]:
    """CPU seconds to encode and to decode, as whole processes."""
    picture = write_tiled(Path(source), 1225, 817, folder / "one.hdr")
    coded, decoded = str(folder / "one.hsc"), str(folder / "one.png")

    def cpu_seconds(*arguments: str) -> float:
        before = os.times()
        subprocess.run([*HDRTM, "codec", *arguments], check=True)
        after = os.times()
        user = after.children_user - before.children_user
        return user + after.children_system - before.children_system

    return [
        cpu_seconds("encode", picture, "-o", coded),
        cpu_seconds("decode", coded, "-o", decoded),
    ]


def summary(rows: Floats) -> list[list[str]]:
    """Each measure's mean and extremes over the scenes that have it."""
    table = [["Measure", "Mean", "Least", "Most", "Scenes"]]
    for (name, form), values in zip(MEASURES.items(), rows.T, strict=True):
        known = values[~np.isnan(values)]
        figures = (known.mean(), known.min(), known.max()) if len(known) else [np.nan] * 3
        count = f"{len(known)}, smaller on {np.sum(known < 0)}" if "%" in form else f"{len(known)}"
        table.append([name, *map(form.format, figures), count])
    return table


def plot(means: Floats, path: Path) -> None:
    figure = matplotlib.figure.Figure((9, 3.4), layout="constrained")
    for axes, score, label in zip(
        figure.subplots(1, 2), (SDS, PSNR), ("SDS", "Luma PSNR, dB"), strict=True
    ):
        for name, curve in zip(CODERS, means, strict=True):
            axes.plot(curve[:, RATE], curve[:, score], "o-", label=name)
        axes.set(xlabel="Bits a pixel, whole files", ylabel=label)
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    photos = parser.parse_args().photos
    paths = [source.path for source in find_sources([str(photos)]).sources]

    all_curves, all_corr, rows = [], [], []
    with tempfile.TemporaryDirectory() as folder:
        for path in paths:
            radiance = read_hdr(path)
            (anchor, dnt, jpeg), corr = curves(radiance)
            all_curves.append((anchor, dnt, jpeg))
            all_corr.append(corr)
            changes = (anchor, dnt, SDS), (jpeg, dnt, SDS), (jpeg, anchor, PSNR)
            sizes = [bjontegaard(*change) for change in changes]
            rows.append([*sizes, *gain_map_error(path, radiance, Path(folder))])
        encoding, decoding = megapixel_times(paths[0], Path(folder))
    p1, p2 = np.polyfit(model.step(np.array(QPS)) / model.STEP_UNIT, np.mean(all_corr, axis=0), 1)

    page = Path(f"docs/results/codec-{photos.resolve().name}.md")
    plot(np.mean(all_curves, axis=0), page.with_suffix(".png"))
    page.write_text(
        f"# Coding `{photos.resolve().name}`\n\n"
        f"`make bench-codec` coded the default look's pictures at QP {', '.join(map(str, QPS))}, "
        f"and at JPEG quality {', '.join(map(str, JPEG_QUALITIES))}.\n\n"
        f"![Mean SDS and luma PSNR against bits a pixel]({page.stem}.png)\n\n"
        "Percentages are Bjøntegaard differences in the size of whole files. The gain map's error "
        "is each scene's\nmedian for luminance, as libultrahdr restores it.\n\n"
        f"{as_markdown(summary(np.array(rows)))}\n"
        f"The fit of DNT's factor corr gives p1 = {p1:.4f} and p2 = {p2:.2f}. One megapixel takes "
        f"{encoding:.1f} CPU seconds to encode\nand {decoding:.1f} to decode, "
        "as whole processes.\n\n"
        f"{describe(environment())}.\n",
        "utf-8",
    )
    print(page.read_text("utf-8"))


if __name__ == "__main__":
    main()
