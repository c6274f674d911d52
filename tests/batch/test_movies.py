"""The manual's recipes for video, run as they are printed."""

import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from inline import hdrtm, refusal
from support import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")

PATCHES = np.array([(40, 184, 60), (180, 50, 40), (50, 70, 170), (118, 118, 118), (20, 20, 20)])
BT709, BT2020 = np.array([0.2126, 0.7152, 0.0722]), np.array([0.2627, 0.6780, 0.0593])
TO_2020 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]])


def recipe(word):
    """The commands of the block that has this word."""
    page = (ROOT / "docs/sequences.md").read_text("utf-8").replace("\\\n", " ")
    (block,) = (code for code in re.findall(r"```sh\n(.*?)```", page, re.DOTALL) if word in code)
    return block.splitlines()


def run(line, **options):
    program, *words = shlex.split(line, comments=True)
    if program == "hdrtm":
        return hdrtm(*words)
    return subprocess.run([program, *words], check=True, capture_output=True, **options).stdout


def chart(colours, height):
    return np.tile(colours.repeat(16, axis=0), (height, 1, 1))


def streams(movie):
    return json.loads(run(f"ffprobe -show_streams -of json {movie}"))["streams"]


def as_a_browser_shows(movie):
    """The patches, decoded by BT.709's equations, once the tags are seen to ask for that."""
    video = streams(movie)[0]
    tags = [video[f"color_{what}"] for what in ("space", "range", "primaries", "transfer")]
    assert tags == ["bt709", "tv", "bt709", "iec61966-2-1"] and video["pix_fmt"] == "yuv420p"
    raw = run(f"ffmpeg -i {movie} -frames:v 1 -pix_fmt yuv444p -f rawvideo -")
    planes = np.frombuffer(raw, np.uint8).reshape(3, video["height"], video["width"])
    luma, cb, cr = planes[:, 8, 8::16].astype(float)
    luma = (luma - 16) / 219
    red, blue = (luma + (c - 128) / 112 * (1 - BT709[at]) for c, at in ((cr, 0), (cb, 2)))
    green = (luma - BT709[0] * red - BT709[2] * blue) / BT709[1]
    return 255 * np.column_stack([red, green, blue])


@pytest.mark.parametrize("source", ["manual", "message"])
def test_frames_of_an_odd_height_become_a_movie_with_their_colours(source):
    folder, name = ("review", "shot.{}.jpg") if source == "manual" else ("frames", "{}.png")
    Path(folder).mkdir()
    for number in (1001, 1002):
        picture = Image.fromarray(chart(PATCHES, 33).astype(np.uint8))
        picture.save(Path(folder, name.format(number)), quality=98)
    if source == "manual":
        (line,) = recipe("shot.mp4")
    else:
        line = refusal("map", folder, "-o", "shot.mp4", status=2).partition("and then: ")[2]
    run(line)
    assert np.abs(as_a_browser_shows("shot.mp4") - PATCHES).max() < 3
    assert streams("shot.mp4")[0]["nb_frames"] == "2"


def pq(light):
    power = (light * 203 / 10_000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def hlg(light):
    shown = light * 203 / 1000
    scene = shown * (shown @ BT2020)[:, None] ** (1 / 1.2 - 1)
    bright = 0.17883277 * np.log(np.maximum(12 * scene, 1) - 0.28466892) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), bright)


@pytest.mark.parametrize(("curve", "tag"), [(hlg, "arib-std-b67"), (pq, "smpte2084")])
def test_an_hdr_video_comes_back_with_its_colours_and_its_sound(curve, tag):
    codes = curve(((PATCHES / 255 + 0.055) / 1.055) ** 2.4 @ TO_2020.T)
    luma = codes @ BT2020
    cb, cr = ((codes[:, at] - luma) / (1 - BT2020[at]) * 448 + 512 for at in (2, 0))
    planes = np.moveaxis(chart(np.column_stack([64 + 876 * luma, cb, cr]), 32), 2, 0)
    run(
        "ffmpeg -f rawvideo -pix_fmt yuv444p10le -s 80x32 -r 30 -i - -f lavfi -i sine=d=0.1 "
        f"-c:v libx264 -qp 0 -colorspace bt2020nc -color_primaries bt2020 -color_trc {tag} "
        "-color_range tv clip.mov",
        input=np.rint(planes).astype("<u2").tobytes() * 3,
    )
    for line in recipe("clip.mov"):
        run(line.replace("rec2020-hlg", f"rec2020-{curve.__name__}"))
    assert np.abs(as_a_browser_shows("clip.mp4") - PATCHES).max() < 4
    video, sound = streams("clip.mp4")
    assert video["nb_frames"] == "3" and sound["codec_type"] == "audio"
