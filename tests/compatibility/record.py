"""Records what a release offers and writes, in a folder named after its version.

Run it once, with the Python of an environment in which that release is installed:

    /path/to/release/bin/python tests/compatibility/record.py

The tests hold every later version to each such folder, so a folder is never written again.
"""

import inspect
import json
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
from PIL import Image

import hdrtm_cli
from hdrtm_cli.cli import hdrtm
from hdrtm_cli.config import RULES

try:
    from hdrtm_cli.config.presets import preset_names
except ImportError:  # releases 0.1.0 and 0.2.0
    from hdrtm_cli.presets import preset_names

# What users keep. Each command runs in the release's folder.
STORED = [
    "map scene.pfm -c paper -o pictures/paper.png",
    "map scene.pfm -c plus -o pictures/plus.png",
    "map scene.pfm -c paper --exposure 0.5 --detail 1.5 --saturation 0.8 --bit-depth 16"
    " --panorama -o pictures/paper-adjusted.png",
    "map scene.pfm -c plus --max-size 40 -o pictures/plus-small.png",
    "map scene.pfm -o stamped/",
    "map scene.pfm -o stamped/ --format tif --bit-depth 16",
    "map scene.pfm -o stamped/ --gain-map",
    "decompose scene.pfm -c paper --max-size 32 -o stamped/",
    "codec encode scene.pfm -c paper -o scene.hsc",
    "codec decode scene.hsc -o pictures/decoded.png",
]
STORED_SINCE_0_2 = [
    *(f"merge bracket -o merged/ --format {format}" for format in ("exr", "hdr", "tif")),
    "map bracket --brackets -o from-bracket/ --format jpg",
    *(f"map scene.pfm -o stamped/ --format {format}" for format in ("webp", "avif", "jxl")),
    "map scene.pfm -o hdr/ --hdr",
]

# What scripts do. They run in order, in a folder that `prepare` fills.
SCRIPT = [
    "map in -r -j 1 -o out --report report.json",
    "map in/a.pfm",
    "map in/a.pfm -o in/a.png --set lambda1=0.2 --quality 80 -q",
    "map in/a.pfm -o large.png -c linear --force",
    "map in/a.pfm -o dry --dry-run",
    "map missing.exr",
    "map in/a.pfm --set lamda1=1",
    "map in/a.pfm --no-such-flag",
    "decompose in/a.pfm --max-size 32 -o layers --report layers.json",
    "evaluate in/a.pfm large.png --json --csv scores.csv --metric tmqi --metric nlpd --metric sds",
    "evaluate --ratings ratings.csv --json --csv opinions.csv",
    "bench in/a.pfm -c linear --repeats 1 --json -o bench",
]
SCRIPT_SINCE_0_2 = [
    "merge card -o merged --report merged.json",
    "merge card --dry-run",
    "merge card/1.jpg card/2.jpg --ev 0,-2 --no-align --no-deghost --crop -o pair.hdr",
    "merge card/1.jpg -o single.exr",
    "merge card --group 1",
    "map card --brackets --group 3 -o cards --report cards.json",
    "map in/sub --name {preset}/{parent}-{stem}.jpg -o named --html index.html",
    "map in/sub --sequence -o frames --metadata none",
    "decompose in/sub --json -o planes",
    "presets",
]
HAS_MERGE = "merge" in hdrtm.commands

# A browser saves ratings, so these are the bytes that the report's script makes.
RATINGS = '\ufeffscene,operator,score\r\n"a","paper",6.5\r\n"a","\'=é ""x""",3\r\n"b","paper",8\r\n'


def made_scene(height, width):
    """Ripples on a slope, with a window and a disc."""
    y, x = np.mgrid[:height, :width] / height
    level = -3 + 1.5 * x + 0.3 * np.sin(50 * x) * np.cos(35 * y)
    level += 6 * ((x > 0.7) & (x < 0.95) & (y > 0.15) & (y < 0.5))
    level += 2 * (np.hypot(x - 0.35, y - 0.65) < 0.2)
    return np.exp(level)[..., None] * np.dstack([1 + 0 * x, 0.6 + 0.3 * y, 0.3 + 0.4 * x])


def write_scene(path, height, width):
    path.parent.mkdir(parents=True, exist_ok=True)
    pixels = made_scene(height, width)[::-1].astype("<f4").tobytes()
    path.write_bytes(b"PF\n%d %d\n-1.0\n" % (width, height) + pixels)


def write_bracket(folder):
    """Three JPEGs, with the metadata that a merge must carry. The first is the reference."""
    folder.mkdir()
    for number, stops in enumerate((0, -2, 2), 1):
        exif = Image.Exif()
        exif[0x010F], exif[0x0110], exif[0x8298] = "Maker", "Camera", "(c) The owner"
        exif[0x8769] = {0x829A: 2**stops / 64, 0x829D: 8.0, 0x8827: 200, 0x920A: 24.0}
        exif[0x8769][0x9003] = f"2024:05:06 07:08:0{number}"
        exif[0x8825] = {1: "N", 2: (10.0, 30.0, 0.0), 3: "E", 4: (20.0, 15.0, 0.0)}
        light = np.minimum(made_scene(48, 64) * 2**stops / 4, 1)
        picture = Image.fromarray(np.uint8(255 * light ** (1 / 2.2) + 0.5))
        picture.save(folder / f"{number}.jpg", quality=95, exif=exif)


def carried_tags(picture):
    """The camera's tags in a JPEG, as Pillow reads them."""
    with Image.open(picture) as opened:
        exif = opened.getexif()
        tags = {**exif, **exif.get_ifd(0x8769)}
        wanted = 0x010F, 0x0110, 0x8298, 0x829A, 0x829D, 0x8827, 0x9003, 0x920A
        found = {f"{tag:04x}": str(tags[tag]) for tag in wanted if tag in tags}
        return found | {f"gps {tag}": str(one) for tag, one in exif.get_ifd(0x8825).items() if tag}


def light_of(path):
    """The mean of each channel, in the top and the bottom half."""
    halves = np.array_split(hdrtm_cli.read_hdr(path), 2)
    return [float(mean) for half in halves for mean in half.mean(axis=(0, 1))]


def run(command, folder):
    words = [sys.executable, "-m", "hdrtm_cli", *shlex.split(command)]
    return subprocess.run(words, cwd=folder, capture_output=True, encoding="utf-8", timeout=120)


def commands(command=hdrtm, name="hdrtm"):
    """Each command's flags and arguments, by every spelling."""
    found = {name: {}}
    for one in command.params:
        kind = one.type.to_info_dict()
        facts = {
            "flag": getattr(one, "is_flag", False),
            "repeats": one.multiple or one.nargs < 0,
            "required": one.required,
            "choices": list(kind.get("choices", [])),
            "limits": [kind.get("min"), kind.get("max")],
        }
        spellings = one.opts + one.secondary_opts if isinstance(one, click.Option) else ["INPUT"]
        found[name] |= dict.fromkeys(spellings, facts)
    for word, below in getattr(command, "commands", {}).items():
        found |= commands(below, f"{name} {word}")
    return found


def functions():
    """Each public function's parameters: name, kind, and whether it may be left out."""
    public = {name: getattr(hdrtm_cli, name) for name in hdrtm_cli.__all__}
    return {
        name: [
            [one.name, one.kind.name, one.default is not one.empty]
            for one in inspect.signature(function).parameters.values()
        ]
        for name, function in public.items()
        if callable(function)
    }


def allowed_values():
    """Each setting's default, with its choices or the ends of its range."""
    return {key: [rule.default, *rule.choices, *(rule.limits or ())] for key, rule in RULES.items()}


def fields(value, path=""):
    """Every place in a JSON value that holds something, with its type."""
    if isinstance(value, dict):
        return {one for key, item in value.items() for one in fields(item, f"{path}.{key}")}
    if isinstance(value, list):
        return {f"{path}: list"} | {one for item in value for one in fields(item, f"{path}[]")}
    return {f"{path}: {'number' if type(value) in (int, float) else type(value).__name__}"}


def prepare(folder):
    write_scene(folder / "in/a.pfm", 164, 176)
    write_scene(folder / "in/sub/b.pfm", 24, 32)
    write_bracket(folder / "card")
    (folder / "ratings.csv").write_bytes(RATINGS.encode())


def observe(command, folder, run=run):
    """What a script can rely on: the status, the new files, their fields and their columns."""
    before = set(folder.rglob("*"))
    result = run(command, folder)
    seen = {f"status {result.returncode}"}
    if "--json" in command and result.stdout:
        seen |= fields(json.loads(result.stdout), "stdout ")
    if "--dry-run" in command:
        seen |= {f"stdout {line}".replace("\\", "/") for line in result.stdout.splitlines()}
    for path in set(folder.rglob("*")) - before:
        name = path.relative_to(folder).as_posix()
        if "index_files" not in name:  # private to the page
            seen.add(f"file {name}")
        if path.suffix == ".json":
            seen |= fields(json.loads(path.read_bytes()), f"{name} ")
        if path.suffix == ".csv":
            headings = path.read_text("utf-8-sig").splitlines()[0].split(",")
            seen |= {f"{name} column {at}: {heading}" for at, heading in enumerate(headings)}
    return sorted(seen)


def record(folder):
    folder.mkdir()
    write_scene(folder / "scene.pfm", 48, 64)
    (folder / "ratings.csv").write_bytes(RATINGS.encode())
    if HAS_MERGE:
        write_bracket(folder / "bracket")
    for command in STORED + STORED_SINCE_0_2 * HAS_MERGE:
        run(command, folder).check_returncode()
    (folder / "stamped/scene.layers.png").unlink()  # it is larger than all the other pictures
    (folder / "configs").mkdir()
    for preset in preset_names():
        printed = run(f"map -c {preset} --print-config", folder).stdout
        (folder / f"configs/{preset}.yaml").write_text(printed, "utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        prepare(Path(scratch))
        lines = SCRIPT + SCRIPT_SINCE_0_2 * HAS_MERGE
        script = {command: observe(command, Path(scratch)) for command in lines}
        merged = {}
        for path in sorted(folder.glob("merged/*")):
            run(f"map {shlex.quote(str(path))} -o tags.jpg", scratch).check_returncode()
            tags = carried_tags(Path(scratch, "tags.jpg"))
            merged[path.name] = {"light": light_of(path), "tags": tags}

    radiance = made_scene(164, 176)
    facts = {
        "commands": commands(),
        "functions": functions(),
        "settings": allowed_values(),
        "script": script,
        "opinions": json.loads(run("evaluate --ratings ratings.csv --json", folder).stdout),
        "tmqi": hdrtm_cli.tmqi(radiance, radiance / (1 + radiance))._asdict(),
        "gain_map": hdrtm_cli.read_hdr(folder / "stamped/scene.jpg").mean(axis=(0, 1)).tolist(),
        "merged": merged,
        "hdr": {path.name: light_of(path) for path in folder.glob("hdr/*")},
    }
    (folder / "facts.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    record(Path(__file__).with_name(hdrtm_cli.__version__))
