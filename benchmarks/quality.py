"""Score every preset, and Luminance HDR's operators where installed, and write a table to docs/."""

import argparse
import json
import os
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from itertools import repeat
from pathlib import Path

from hdrtm_cli.research.bench import tables
from hdrtm_cli.research.bench.timing import HDRTM, describe
from looks import HEADINGS, look_figures, photographs
from working_size import working_size_table

PRESETS = ["natural", "vivid", "interior", "paper", "plus"]
PRESETS += ["reinhard", "khan-pq", "mai", "wls", "lep", "att", "glw", "clustering", "vad"]
# The look's figures map each picture several more times, which the slow baselines cannot afford.
LOOKS = ["natural", "vivid", "interior", "paper", "reinhard"]
# Each method's preset, its name in the papers, and its mean TMQI in Liang et al. and the follow-up.
PUBLISHED = [
    ("paper", "ℓ1-ℓ0", 0.8851, None),
    (None, "GR", 0.8746, None),
    ("glw", "GLW", 0.8745, None),
    ("wls", "WLS", 0.8703, None),
    ("vad", "VAD", 0.8695, None),
    ("lep", "GF", 0.8692, None),
    ("mai", "BWC", 0.8633, None),
    ("att", "ATT", None, 0.9227),
    ("clustering", "ClusteringTM", None, 0.8276),
]
PEER = "luminance-hdr-cli"
PEER_OPERATORS = ["durand", "mai", "mantiuk06", "mantiuk08", "reinhard02"]


def beside_the_papers(tmqi: dict[str, float]) -> list[list[str]]:
    table = [["Method", "Preset", "Our TMQI", "Liang et al.", "The follow-up"]]
    for preset, name, *published in PUBLISHED:
        scores = tmqi.get(preset or ""), *published
        table.append([name, preset or "-", *map(tables.COLUMNS["tmqi"].formatted, scores)])
    return table


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("--ferradans", action="store_true", help="add this slow operator too")
    parser.add_argument("--repeats", default="1")
    options = parser.parse_args()

    name = options.photos.resolve().name
    output = Path("out/bench", name)
    command = [
        *HDRTM,
        "bench",
        str(options.photos),
        "-o",
        str(output),
        "--repeats",
        options.repeats,
    ]
    presets = [one for one in PRESETS if one != "wls" or find_spec("pyamg")]
    command += [word for preset in presets for word in ("-c", preset)]
    if shutil.which(PEER):
        for operator in PEER_OPERATORS + ["ferradans"] * options.ferradans:
            command += ["--peer", f"lhdr-{operator}={PEER} -l {{in}} --tmo {operator} -o {{out}}"]
    (output / "results.json").unlink(missing_ok=True)
    subprocess.run(command, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"})
    if not (output / "results.json").exists():
        return 1

    results = json.loads((output / "results.json").read_bytes())
    scores = tables.grid(results["operators"])
    tmqi = {row["operator"]: row.get("tmqi") for row in results["operators"]}
    phones = sorted(options.photos.parent.glob("phones/*"))
    with ProcessPoolExecutor(2) as pool:  # nothing is timed from here on
        working = pool.submit(working_size_table, photographs(options.photos), phones)
        figures = pool.map(look_figures, LOOKS, repeat(options.photos))
        looks = [["Preset", "TMQI", *HEADINGS]] + [
            [preset, tables.COLUMNS["tmqi"].formatted(tmqi[preset]), *row]
            for preset, row in zip(LOOKS, figures, strict=True)
        ]
    Path(f"docs/results/quality-{name}.md").write_text(
        f"# Operators on `{name}`\n\n"
        f"Written by `make bench`. Scores are means over the scenes; times are means of each "
        f"scene's median of {results['repeats']}.\n`lhdr-` marks Luminance HDR. "
        f"{tables.NLPD_NOTE}\n\n"
        f"{tables.as_markdown(scores)}\n"
        "Beside the papers' own figures. **Their pictures are not these**, so compare the order of "
        "the methods, and not the values. [The baselines](../comparing.md#baselines) lists where "
        "ours may differ, and why GR is missing.\n\n"
        f"{tables.as_markdown(beside_the_papers(tmqi))}\n"
        f"[What these figures ask](../method.md#the-figures):\n\n{tables.as_markdown(looks)}\n"
        f"[The working size](../speed.md#the-working-size):\n\n"
        f"{tables.as_markdown(working.result())}\n"
        f"{describe(results['environment'])}.\n",
        "utf-8",
    )
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
