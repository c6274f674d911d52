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

import hdrtm_cli
from hdrtm_cli.cli import hdrtm
from hdrtm_cli.config import RULES
from hdrtm_cli.config.presets import preset_names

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
    (folder / "ratings.csv").write_bytes(RATINGS.encode())


def observe(command, folder):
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
        if not name.startswith("bench/index_files"):  # private to the page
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
    for command in STORED:
        run(command, folder).check_returncode()
    (folder / "configs").mkdir()
    for preset in preset_names():
        printed = run(f"map -c {preset} --print-config", folder).stdout
        (folder / f"configs/{preset}.yaml").write_text(printed, "utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        prepare(Path(scratch))
        script = {command: observe(command, Path(scratch)) for command in SCRIPT}

    radiance = made_scene(164, 176)
    facts = {
        "commands": commands(),
        "functions": functions(),
        "settings": allowed_values(),
        "script": script,
        "opinions": json.loads(run("evaluate --ratings ratings.csv --json", folder).stdout),
        "tmqi": hdrtm_cli.tmqi(radiance, radiance / (1 + radiance))._asdict(),
        "gain_map": hdrtm_cli.read_hdr(folder / "stamped/scene.jpg").mean(axis=(0, 1)).tolist(),
    }
    (folder / "facts.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    record(Path(__file__).with_name(hdrtm_cli.__version__))
