"""Whole-process times against the C++ tools, and where our time goes."""

import argparse
import io
import json
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import chdir
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from PIL import Image

from hdrtm_cli import read_hdr, tmqi, tone_map
from hdrtm_cli.formats import png
from hdrtm_cli.formats.encoders import Options
from hdrtm_cli.formats.write import quantise
from hdrtm_cli.research.bench.tables import as_markdown
from hdrtm_cli.research.bench.timing import HDRTM, Timing, describe, environment, time_command
from pictures import SAMPLE, write_tiled
from races import race_table

PEER = "luminance-hdr-cli"
PROGRAMS = {PEER: "luminance-hdr", "align_image_stack": "hugin-tools", "enfuse": "enfuse"}
SIZES = {"a.hdr": (2000, 1333), "a.exr": (2000, 1333), "prime.hdr": (1999, 1333)}
SIZES |= {"large.hdr": (6000, 4000), "huge.hdr": (17320, 11548)}

Table = list[list[str]]


def ours(source: str, *flags: str) -> list[str]:
    return [*HDRTM, "map", source, "-o", "out" if os.path.isdir(source) else "out.png", *flags]


def peer(source: str, operator: str = "durand") -> list[str]:
    return [PEER, "-l", source, "--tmo", operator, "-o", "peer.png"]


def race(commands: dict[str, Sequence[str]], rounds: int) -> dict[str, Timing]:
    """Medians of runs that take turns, so that the machine's moods fall on all alike."""
    runs: dict[str, list[Timing]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            shutil.rmtree("out", ignore_errors=True)
            for leftover in [*Path().glob("*.png"), *Path().glob("*.jpg")]:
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


def ratio_row(label: str, first: float, second: float) -> list[str]:
    return [label, f"{first:.3f}", f"{second:.3f}", f"{first / second:.2f}"]


def contenders(source: str) -> dict[str, Sequence[str]]:
    return {
        "natural": ours(source),
        "durand": peer(source),
        "reinhard02": peer(source, "reinhard02"),
        "linear": ours(source, "-c", "linear"),
    }


def against_the_peers(bracket: Path) -> list[Table]:
    os.mkdir("folder")
    for number in range(24):
        shutil.copy("a.hdr", f"folder/{number}.hdr")
    others = {name: ours(name) for name in ("a.exr", "prime.hdr")}
    others |= {"paper": ours("a.hdr", "-c", "paper"), "help": [*HDRTM, "--help"]}
    small = race(contenders("a.hdr") | others, rounds=7)
    folder = race({"natural": ours("folder"), "durand": peer("a.hdr")}, rounds=5)
    large = race(contenders("large.hdr") | {"huge": ours("huge.hdr")}, rounds=3)
    time_command(ours("folder"))
    rerun = median(time_command(ours("folder")).seconds for _ in range(5))

    a, many, b = (
        {name: timing.seconds for name, timing in run.items()} for run in (small, folder, large)
    )
    pixels = {name: width * height for name, (width, height) in SIZES.items()}
    huge = b["huge"] * pixels["large.hdr"] / pixels["huge.hdr"]
    ratios = [
        ["Work", "Seconds", "Against", "Ratio"],
        ratio_row("2000 × 1333, against `durand`", a["natural"], a["durand"]),
        ratio_row("The same in a folder of 24", many["natural"] / 24, many["durand"]),
        ratio_row("6000 × 4000, against `durand`", b["natural"], b["durand"]),
        ratio_row("200 MP against 24 MP, for equal pixels", huge, b["natural"]),
        *against_enfuse(bracket),
        *(
            ratio_row(f"{size}, against {label}", times["natural"], times[name])
            for name, label in (("reinhard02", "`reinhard02`"), ("linear", "our `-c linear`"))
            for size, times in (("2000 × 1333", a), ("6000 × 4000", b))
        ),
        ratio_row("`paper` against `natural`", a["paper"], a["natural"]),
        ratio_row("EXR against .hdr", a["a.exr"], a["natural"]),
        ratio_row("1999 × 1333 against 2000 × 1333", a["prime.hdr"], a["natural"]),
        ratio_row("The folder's rerun against its first run", rerun, many["natural"]),
        ratio_row("`--help` against one picture", a["help"], a["natural"]),
    ]
    memory = [["Picture", "Seconds", "Peak MiB", "Bytes a pixel"]]
    for label, (seconds, mib), name in [
        ("2.7 MP", small["natural"], "a.hdr"),
        ("24 MP", large["natural"], "large.hdr"),
        ("24 MP, `durand`", large["durand"], "large.hdr"),
        ("200 MP", large["huge"], "huge.hdr"),
    ]:
        each = mib * 2**20 / pixels[name]
        memory.append([label, f"{seconds:.2f}", f"{mib:.0f}", f"{each:.0f}"])
    return [ratios, memory]


def against_enfuse(bracket: Path) -> Table:
    frames = [str(frame) for frame in sorted(bracket.iterdir())]
    aligned = [f"aligned{number:04}.tif" for number in range(len(frames))]
    times = race(
        {
            "ours": [*HDRTM, "map", *frames, "--brackets", "-o", "out.jpg"],
            "align": ["align_image_stack", "-a", "aligned", *frames],
            "fuse": ["enfuse", "-o", "peer.jpg", *aligned],
        },
        rounds=7,
    )
    label = f"`{bracket.name}` to JPEG, against `align_image_stack` and `enfuse`"
    theirs = times["align"].seconds + times["fuse"].seconds
    return [ratio_row(label, times["ours"].seconds, theirs)]


def many_small_files(source: Path) -> Table:
    """The peak is the largest single process's, which is the parent."""
    write_tiled(source, 64, 48, Path("small.hdr"))
    table = [["Files of 64 × 48", "Seconds", "Milliseconds a file", "Peak MiB"]]
    for count in (200, 2000):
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
    radiance = read_hdr("a.hdr")
    codes = tone_map(radiance)
    pixels, pillows = np.asarray(quantise(codes, dither=True)), io.BytesIO()
    Image.fromarray(pixels).save(pillows, "png")
    sizes = (
        len(png.encode(pixels, Options(small=small))) / pillows.tell() for small in (False, True)
    )
    return [
        ["In one process, at 2000 × 1333", "Measured"],
        ["PNG size over Pillow's default: `fast`, `small`", ", ".join(f"{x:.2f}" for x in sizes)],
        ["TMQI, best of 5", f"{best_of(lambda: tmqi(radiance, codes)):.2f} s"],
        ["Preset `wls`, once", f"{best_of(lambda: tone_map(radiance, 'wls'), 1):.1f} s"],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", nargs="?", type=Path, default=SAMPLE, help="the picture to tile")
    parser.add_argument("--bracket", type=Path, default=SAMPLE.with_name("bracket"), help="a set")
    parser.add_argument("--data", type=Path, help="the folder of real pictures, for the races")
    given = parser.parse_args()
    source, bracket = given.source.resolve(), given.bracket.resolve()
    data = given.data.resolve() if given.data else None
    for program, package in PROGRAMS.items():
        if not shutil.which(program):
            raise SystemExit(f"{program} is not installed; Debian has it in {package}")
    page = Path("docs/results/speed.md").resolve()
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, size in SIZES.items():
            write_tiled(source, *size, Path(name))
        tables = [race_table(source, data), *against_the_peers(bracket), stages(), in_process()]
        tables.append(many_small_files(source))
    page.write_text(
        "# Speed and memory\n\n"
        f"Written by `make bench-speed`, on `{source.name}` mirrored and repeated to each size. "
        f"Times are medians of whole\nprocesses that take turns. After the first table, they go "
        f"from file to PNG.\n`durand` and `reinhard02` are `{PEER}`'s.\n\n"
        + "\n".join(map(as_markdown, tables))
        + f"\n{describe(environment())}.\n",
        "utf-8",
    )
    print(page.read_text("utf-8"))


if __name__ == "__main__":
    main()
