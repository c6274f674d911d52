"""Whole-process times against Luminance HDR's durand, and where our time goes."""

import argparse
import io
import json
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import chdir
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from PIL import Image

from hdrtm_cli import load_config, read_hdr, threads, tmqi, tone_map
from hdrtm_cli.bench.tables import as_markdown
from hdrtm_cli.bench.timing import HDRTM, Timing, describe, environment, time_command
from hdrtm_cli.formats.png import writing as png
from hdrtm_cli.formats.writing import quantise
from hdrtm_cli.layers.split import split
from pictures import SAMPLE, write_tiled

PEER = "luminance-hdr-cli"
PIXELS = 2000 * 1333
# Float32 planes that an iteration reads or writes: 11 in the fused pass, 4 down the columns and 3
# in adding the change.
PLANES_MOVED = 18

Table = list[list[str]]


def ours(source: str, *flags: str) -> list[str]:
    return [*HDRTM, "map", source, "-o", "out" if os.path.isdir(source) else "out.png", *flags]


def peer(source: str) -> list[str]:
    return [PEER, "-l", source, "--tmo", "durand", "-o", "peer.png"]


def race(commands: dict[str, Sequence[str]], rounds: int) -> dict[str, Timing]:
    """Medians of runs that take turns, so that the machine's moods fall on all alike."""
    runs: dict[str, list[Timing]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            shutil.rmtree("out", ignore_errors=True)
            for leftover in Path().glob("*.png"):
                leftover.unlink()
            runs[name].append(time_command(command))
    return {
        name: Timing(*map(median, zip(*timings, strict=True))) for name, timings in runs.items()
    }


def best_of(work: Callable[[], Any], repeats: int = 5) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(repeats))


def ratio_row(label: str, first: float, second: float, target: str) -> list[str]:
    return [label, f"{first:.3f}", f"{second:.3f}", f"{first / second:.2f}", target]


def against_the_peer(source: Path) -> list[Table]:
    sizes = {"a.hdr": (2000, 1333), "a.exr": (2000, 1333), "prime.hdr": (1999, 1333)}
    sizes |= {"portrait.hdr": (1333, 2000), "large.hdr": (6000, 4000), "huge.hdr": (12250, 8166)}
    for name, size in sizes.items():
        write_tiled(source, *size, Path(name))
    os.mkdir("folder")
    for number in range(24):
        shutil.copy("a.hdr", f"folder/{number}.hdr")

    one = race(
        {name: ours(name) for name in ("a.hdr", "a.exr", "prime.hdr", "portrait.hdr")}
        | {name: ours("a.hdr", "-c", name) for name in ("plus", "paper")}
        | {"peer": peer("a.hdr"), "help": [*HDRTM, "--help"], "python": [sys.executable, "-c", ""]},
        rounds=15,
    )
    many = race(
        {
            "folder": ours("folder", "-j", "2"),
            "peer": peer("a.hdr"),
            "one core": [
                "taskset",
                "-c",
                str(min(os.sched_getaffinity(0))),
                *ours("folder", "-j", "1"),
            ],
            "large": ours("large.hdr"),
            "large peer": peer("large.hdr"),
            "a.hdr": ours("a.hdr"),
        },
        rounds=5,
    )
    huge = time_command(ours("huge.hdr"))
    time_command(ours("folder"))
    rerun = median(time_command(ours("folder")).seconds for _ in range(5))

    a, b = ({name: timing.seconds for name, timing in group.items()} for group in (one, many))
    scale = 24e6 / PIXELS
    ratios = [
        ["Work", "Seconds", "Against", "Ratio", "Target"],
        ratio_row("2000 × 1333, against the peer", a["a.hdr"], a["peer"], "≤ 1.25"),
        ratio_row(
            "A folder of 24, a picture, against the peer", b["folder"] / 24, b["peer"], "≤ 0.75"
        ),
        ratio_row("6000 × 4000, against the peer", b["large"], b["large peer"], "≤ 0.80"),
        ratio_row("EXR against .hdr", a["a.exr"], a["a.hdr"], "≤ 1.15"),
        ratio_row("1999 × 1333 against 2000 × 1333", a["prime.hdr"], a["a.hdr"], "≤ 1.25"),
        ratio_row("1333 × 2000 against 2000 × 1333", a["portrait.hdr"], a["a.hdr"], "≤ 1.25"),
        ratio_row(
            "24 MP against 2.7 MP, for equal pixels", b["large"] / scale, b["a.hdr"], "≤ 1.3"
        ),
        ratio_row("`plus` against `paper`", a["plus"], a["paper"], "< 1"),
        ratio_row("The folder on one core against `-j 2`", b["one core"], b["folder"], "≥ 1.7"),
        ratio_row("The folder's rerun against its first run", rerun, b["folder"], "< 0.1"),
        ratio_row("`--help` against a bare Python", a["help"], a["python"], "0.1 s more at most"),
    ]
    memory = [["Picture", "Seconds", "Peak MiB", "Bytes a pixel"]]
    for label, timing, pixels in [
        ("2.7 MP", many["a.hdr"], PIXELS),
        ("24 MP (target: 1200 MiB)", many["large"], 24e6),
        ("24 MP, the peer", many["large peer"], 24e6),
        ("100 MP", huge, 1e8),
    ]:
        memory.append(
            [
                label,
                f"{timing.seconds:.2f}",
                f"{timing.mib:.0f}",
                f"{timing.mib * 2**20 / pixels:.0f}",
            ]
        )
    return [ratios, memory]


def many_small_files(source: Path) -> Table:
    """The peak is the largest single process's, which is the parent."""
    write_tiled(source, 64, 48, Path("small.hdr"))
    table = [["Files of 64 × 48", "Seconds", "Milliseconds a file", "Peak MiB"]]
    for count in (1000, 10_000):
        os.mkdir(f"{count}")
        for number in range(count):
            os.link("small.hdr", f"{count}/{number}.hdr")
        seconds, mib = race({"": ours(f"{count}")}, 1)[""]
        table.append(
            [f"{count:,}", f"{seconds:.1f}", f"{1000 * seconds / count:.2f}", f"{mib:.0f}"]
        )
    return table


def stages() -> Table:
    runs = []
    for _ in range(9):
        seconds = time_command(ours("a.hdr", "--force", "--report", "report.json")).seconds
        own = json.loads(Path("report.json").read_bytes())["files"][0]["stages"]
        runs.append({"start, imports and exit": seconds - sum(own.values())} | own)
    rows = ([name, f"{1000 * median(run[name] for run in runs):.0f}"] for name in runs[0])
    return [["Stage, at 2000 × 1333", "Milliseconds"], *rows]


def in_process() -> Table:
    radiance, settings = read_hdr("a.hdr"), load_config(scales=1)
    signal = np.log1p(radiance[..., 1]) / 16
    solving = best_of(lambda: split(signal, settings, 1, False))
    first, second = np.ones((2, 8192, 8192), np.float32)
    copying = best_of(
        lambda: threads.each_band(lambda rows: np.copyto(first[rows], second[rows]), first.shape)
    )
    bandwidth = 2 * first.nbytes / copying
    traffic = settings.iterations * PLANES_MOVED * signal.nbytes / solving

    plus, paper = (partial(tone_map, radiance, name) for name in ("plus", "paper"))
    saving = median(best_of(plus, 1) / best_of(paper, 1) for _ in range(31))
    codes = tone_map(radiance)
    pixels, pillows = np.asarray(quantise(codes, dither=True)), io.BytesIO()
    Image.fromarray(pixels).save(pillows, "png")
    sizes = (len(png.encode(pixels, small=small)) / pillows.tell() for small in (False, True))
    return [
        ["In one process, at 2000 × 1333, best of 5", "Measured"],
        [f"First-scale solver, {settings.iterations} iterations", f"{1000 * solving:.0f} ms"],
        [f"Its memory traffic, at {PLANES_MOVED} planes an iteration", f"{traffic / 1e9:.1f} GB/s"],
        ["Copying 256 MiB on the same threads", f"{bandwidth / 1e9:.1f} GB/s"],
        ["The solver's share of that bandwidth", f"{traffic / bandwidth:.0%}"],
        ["PNG size over Pillow's default: `fast`, `small`", ", ".join(f"{x:.2f}" for x in sizes)],
        ["`plus` over `paper`, tone mapping alone, median of 31 pairs", f"{saving:.2f}"],
        ["TMQI (target: 1 s)", f"{best_of(lambda: tmqi(radiance, codes)):.2f} s"],
        ["Preset `wls`, once", f"{best_of(lambda: tone_map(radiance, 'wls'), 1):.1f} s"],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", nargs="?", type=Path, default=SAMPLE, help="the picture to tile")
    source = parser.parse_args().source.resolve()
    if not shutil.which(PEER):
        raise SystemExit(f"{PEER} is not installed; Debian has it in luminance-hdr")
    page = Path("docs/results/speed.md").resolve()
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        tables = [*against_the_peer(source), stages(), in_process(), many_small_files(source)]
    page.write_text(
        "# Speed and memory\n\n"
        f"Written by `make bench-speed`, on `{source.name}` mirrored and repeated to each size. "
        f"Times are medians of whole\nprocesses that take turns, from file to PNG. The peer is "
        f"`{PEER} --tmo durand`.\n\n"
        + "\n".join(map(as_markdown, tables))
        + f"\n{describe(environment())}.\n",
        "utf-8",
    )
    print(page.read_text("utf-8"))


if __name__ == "__main__":
    main()
