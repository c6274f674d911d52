"""The jobs that people really run, against the converters that they would use instead."""

import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hdrtm_cli import read_hdr, save
from hdrtm_cli.research.bench.timing import HDRTM, time_command
from pictures import write_dng, write_tiled

HABLE = (
    "zscale=tin=linear:t=linear:pin=bt709:p=bt709,tonemap=hable,"
    "zscale=tin=linear:t=iec61966-2-1,format=gbrp"
)
OUR_JPEG = f"{shlex.join(HDRTM)} map --force large.hdr -o b.jpg"
# Files that cannot be made by tiling, by their places in the folder of real pictures.
REAL = {
    "phone.jpg": "phones/Ultra_HDR_Samples_Originals_01.jpg",
    "phone.heic": "modern/grapeot_reference.HEIC",
    "screen.avif": "modern/citylife-hlg.avif",
    "camera.dng": "raw/colorchart.dng",
}


class Race(NamedTuple):
    job: str
    ours: str  # the arguments of `hdrtm map`, starting with the input
    peer: str


RACES = [
    Race(
        "24 HD EXR frames, `--sequence`",
        "frames --sequence -o a --format jpg",
        f"ffmpeg -y -i frames/%04d.exr -vf {HABLE} -q:v 2 b%04d.jpg",
    ),
    Race(
        "A 12 MP gain-map JPEG to 2048 pixels",
        "phone.jpg --max-size 2048 -o a.jpg",
        "vipsthumbnail phone.jpg -s 2048 --export-profile srgb -o b.jpg[Q=92]",
    ),
    Race(
        "The same at full size",
        "phone.jpg -o a.jpg",
        "vips icc_transform phone.jpg b.jpg[Q=92] srgb",
    ),
    Race("A phone's HEIC", "phone.heic -o a.jpg", "heif-convert -q 92 phone.heic b.jpg"),
    Race("An HLG AVIF screenshot", "screen.avif -o a.jpg", "avifdec -q 92 screen.avif b.jpg"),
    Race("A raw file to TIFF", "camera.dng -o a.tif", "dcraw_emu -w -T -Z b.tif camera.dng"),
    Race("A 24 MP raw file", "large.dng -o a.tif", "dcraw_emu -w -T -Z b.tif large.dng"),
    Race(
        "A bracket of three of them",
        "set --brackets --group all -o a.tif",
        "dcraw_emu -w -T -Z b.tif set/0.dng set/1.dng set/2.dng",
    ),
    Race("A 4K EXR", "4k.exr -o a.jpg", "oiiotool 4k.exr --colorconvert linear sRGB -o b.jpg"),
    Race(
        "A 24 MP .hdr to 2048 pixels",
        "large.hdr --max-size 2048 -o a.jpg",
        "vipsthumbnail large.hdr -s 2048 -o b.jpg[Q=92]",
    ),
    Race(
        "2.7 MP, against the global `reinhard02`",
        "a.hdr -o a.png",
        "luminance-hdr-cli -l a.hdr --tmo reinhard02 -o b.png",
    ),
    Race(
        "`-c paper` at 2.7 MP, against `durand`",
        "a.hdr -c paper -o a.png",
        "luminance-hdr-cli -l a.hdr --tmo durand -o b.png",
    ),
    Race("`--view aces` at 24 MP", "large.hdr --view aces -o a.jpg", OUR_JPEG),
    Race("`--gain-map` at 24 MP", "large.hdr --gain-map -o a.jpg", OUR_JPEG),
    Race("WebP at 24 MP", "large.hdr -o a.webp", OUR_JPEG),
]


def race_table(source: Path, data: Path | None, rounds: int = 5) -> list[list[str]]:
    """In a folder that holds a.hdr and large.hdr. A race with no input or no peer is marked."""
    write_tiled(source, 3840, 2160, Path("4k.exr"))
    frame = read_hdr(write_tiled(source, 1920, 1080, Path("hd.exr")))
    Path("frames").mkdir()
    for number in range(1, 25):
        save(f"frames/{number:04}.exr", np.roll(frame, 4 * number, axis=1))
    light = read_hdr("large.hdr")
    write_dng(light, Path("large.dng"))
    Path("set").mkdir()
    for number, stops in enumerate((-2, 0, 2)):
        write_dng(light, Path(f"set/{number}.dng"), stops)
    for name, place in REAL.items():
        if data and (data / place).exists():
            shutil.copy(data / place, name)

    table = [["Job", "Seconds", "Peak MiB", "Against", "Its seconds", "Ratio"]]
    for race in RACES:
        ours, peer = shlex.split(race.ours), shlex.split(race.peer)
        label = "our JPEG" if race.peer == OUR_JPEG else f"`{peer[0]}`"
        if not (Path(ours[0]).exists() and shutil.which(peer[0])):
            table.append([race.job, "not run", "", label, "", ""])
            continue
        command = [*HDRTM, "map", "--force", *ours]
        runs = [(time_command(command), time_command(peer)) for _ in range(rounds)]
        seconds, mib, theirs, ratio = np.median(
            [(*a, b.seconds, a.seconds / b.seconds) for a, b in runs], axis=0
        )
        figures = f"{seconds:.2f}", f"{mib:.0f}", label, f"{theirs:.2f}", f"{ratio:.2f}"
        table.append([race.job, *figures])
    return table
