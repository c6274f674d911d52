"""Score every preset, and Luminance HDR's operators where installed, and write a table to docs/."""

import argparse
import json
import os
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

from hdrtm_cli.research.bench import tables
from hdrtm_cli.research.bench.differences import FEW_SCENES, Difference
from hdrtm_cli.research.bench.results import Row
from hdrtm_cli.research.bench.timing import HDRTM, describe
from looks import photographs
from working_size import working_size_table

PRESETS = ["natural", "vivid", "interior", "paper", "plus"]
PRESETS += ["reinhard", "khan-pq", "mai", "wls", "lep", "att", "glw", "clustering", "vad"]
# The presets of the methods that Liang et al. compare, each with its name and mean TMQI there.
PUBLISHED = {
    "paper": ("ℓ1-ℓ0", 0.8851),
    "glw": ("GLW", 0.8745),
    "wls": ("WLS", 0.8703),
    "vad": ("VAD", 0.8695),
    "lep": ("GF", 0.8692),
    "mai": ("BWC", 0.8633),
}
PEER = "luminance-hdr-cli"
PEER_OPERATORS = ["durand", "mai", "mantiuk06", "mantiuk08", "reinhard02"]
SCORES = ["operator", "scenes", "tmqi", "fidelity", "naturalness", "worst_tmqi", "nlpd", "clipped"]
PLACES = ["first", "second", "third", "fourth", "fifth", "sixth"]


def run_bench(photos: Path, output: Path, ferradans: bool, reuse: bool) -> Row:
    command = [*HDRTM, "bench", str(photos), "-o", str(output), "--repeats=1", "--baseline=paper"]
    command += [f"--config={name}" for name in PRESETS if name != "wls" or find_spec("pyamg")]
    if not reuse:  # `bench` would not notice that our source has changed
        command.append("--force")
    if shutil.which(PEER):
        for operator in [*PEER_OPERATORS, "ferradans"] if ferradans else PEER_OPERATORS:
            command += ["--peer", f"lhdr-{operator}={PEER} -l {{in}} --tmo {operator} -o {{out}}"]
    results = output / "results.json"
    results.unlink(missing_ok=True)
    subprocess.run(command, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"})
    if not results.exists():
        raise SystemExit(1)
    return json.loads(results.read_bytes())


def scores_table(operators: list[Row], differences: dict[str, Difference]) -> str:
    headings, *lines = tables.grid([{key: row.get(key) for key in SCORES} for row in operators])
    for row, line in zip(operators, lines, strict=True):
        difference = differences.get(row["operator"])
        line += [difference.text, difference.wins_text] if difference else ["-", "-"]
    return tables.as_markdown([[*headings, "ΔTMQI", "Wins"], *lines])


def beside_the_paper(operators: list[Row], differences: dict[str, Difference]) -> str:
    """Our order of the methods that Liang et al. compare, in words and as a table."""
    ours = {row["operator"]: row["tmqi"] for row in operators if "tmqi" in row}
    order = sorted(PUBLISHED.keys() & ours.keys(), key=lambda preset: -ours[preset])
    table = [["Method", "Preset", "Our TMQI", "Liang et al.", "Against `paper` here"]]
    for preset in order:
        name, theirs = PUBLISHED[preset]
        verdict = describe_difference(differences[preset]) if preset in differences else "-"
        table.append([name, preset, f"{ours[preset]:.4f}", f"{theirs:.4f}", verdict])
    return (
        f"Liang et al. have their method first, on other pictures. **Here it is "
        f"{PLACES[order.index('paper')]} of these {len(order)}.**\n"
        "[The manual](../comparing.md#baselines) says where our baselines may differ.\n\n"
        f"{tables.as_markdown(table)}"
    )


def describe_difference(difference: Difference) -> str:
    if difference.low is None or difference.high is None or difference.low <= 0 <= difference.high:
        return f"no clear difference {difference.interval_text}"
    return f"{'better' if difference.low > 0 else 'worse'} {difference.interval_text}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("--ferradans", action="store_true", help="add this slow operator too")
    parser.add_argument("--reuse", action="store_true", help="keep the last run's results")
    options = parser.parse_args()

    name = options.photos.resolve().name
    results = run_bench(options.photos, Path("out/bench", name), options.ferradans, options.reuse)
    operators = results["operators"]
    differences = {
        row["operator"]: Difference(**row)
        for row in results["differences"]
        if row["metric"] == "tmqi"
    }
    few = len(results["scenes"]) < FEW_SCENES
    caveat = " With so few scenes, the intervals are too narrow to trust." if few else ""
    phones = sorted(options.photos.parent.glob("phones/*"))
    Path(f"docs/results/quality-{name}.md").write_text(
        f"# Operators on `{name}`\n\n"
        "`make bench` wrote these means of [the metrics](../comparing.md#metrics). ΔTMQI is the "
        "paired difference\nfrom `paper`, with its 95% bootstrap interval, and Wins counts the "
        "scenes with a higher TMQI than `paper`'s.\n`lhdr-` marks Luminance HDR."
        f"{caveat}\n\n"
        f"{scores_table(operators, differences)}\n"
        f"## Beside the paper\n\n{beside_the_paper(operators, differences)}\n"
        "## The working size\n\n"
        "This is how far [the working size](../speed.md#the-working-size) moves a picture.\n\n"
        f"{tables.as_markdown(working_size_table(photographs(options.photos), phones))}\n"
        f"{describe(results['environment'])}.\n",
        "utf-8",
    )


if __name__ == "__main__":
    main()
