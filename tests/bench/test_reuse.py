"""What `bench` records of a run, its sweeps, and what a rerun repeats."""

import hashlib
import json
import sys
from pathlib import Path

import pytest

import hdrtm_cli
from hdrtm_cli.research.bench import contenders
from hdrtm_cli.research.bench.timing import HDRTM, Timing
from hdrtm_cli.research.metrics.entropy import mean_local_entropy
from inline import hdrtm, refusal
from platforms import posix_only
from support import read_png, simple_curve, textured_scene, write_pfm, write_png

SCENE = textured_scene()


@pytest.fixture(autouse=True)
def runs(tmp_path, monkeypatch):
    """The pictures that hdrtm is asked for. It makes them in this process, which is quicker."""
    monkeypatch.chdir(tmp_path)
    write_pfm(Path("hdr/a.pfm"), SCENE)
    write_pfm(Path("hdr/b.pfm"), SCENE[::-1] * 3)
    asked, time_command = [], contenders.time_command

    def time_inline(command, timeout):
        if tuple(command[: len(HDRTM)]) != HDRTM:
            return time_command(command, timeout)
        hdrtm(*command[len(HDRTM) :])
        asked.append(Path(command[-2]).relative_to(tmp_path / "out/pictures").as_posix())
        return Timing(len(asked), 50)

    monkeypatch.setattr(contenders, "time_command", time_inline)
    return asked


def bench(*arguments, metric="nlpd"):
    printed = hdrtm("bench", "hdr", "-o", "out", "--repeats", 1, "--metric", metric, *arguments)
    return json.loads(Path("out/results.json").read_text()), printed


def sha256(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@posix_only("sh")
def test_results_say_what_was_run():
    for folder, key in {"a": 0.1, "b": 0.3}.items():
        Path(folder).mkdir()
        Path(folder, "cfg.yaml").write_text(f"extends: reinhard\nkey: {key}")
    write_png(Path("my picture.png"), simple_curve(SCENE))
    command = "sh -c 'cp \"$0\" \"$2\"' 'my picture.png' {in} {out}"
    results, _ = bench("-c", "a/cfg.yaml", "-c", "b/cfg.yaml", "--peer", f"copy={command}")
    first, second, peer = results["operators"]
    assert (first["config"], second["config"]) == ("a/cfg.yaml", "b/cfg.yaml")
    assert second["files"] == {"b/cfg.yaml": sha256("b/cfg.yaml")}
    assert first["settings"] | {"key": 0.3} == second["settings"] != first["settings"]
    assert peer["command"] == command and "my picture.png" in peer["files"]
    assert results["scenes"][1] == {"scene": "b", "hdr": "hdr/b.pfm", "sha256": sha256("hdr/b.pfm")}
    # The settings alone make the picture again.
    codes = hdrtm_cli.tone_map("hdr/a.pfm", **second["settings"] | {"dither": None})
    assert abs(255 * codes - read_png("out/pictures/cfg-2/a.png")).max() <= 1.5


def test_adding_an_operator_costs_one_operator(runs):
    before, _ = bench("-c", "mai")
    bench("-c", "linear")  # so that the last results lack mai
    previews = {path: path.stat().st_mtime_ns for path in Path("out/index_files").iterdir()}
    runs.clear()
    after, printed = bench("-c", "mai", "-c", "linear")
    assert not runs and all(path.stat().st_mtime_ns == time for path, time in previews.items())
    assert after["results"][0] == before["results"][0] | {"reused": True}
    assert "Reused 4 of 4" in printed.stderr

    after, printed = bench("-c", "mai", "-c", "reinhard")
    assert runs == ["reinhard/a.png", "reinhard/b.png"]
    assert [row["reused"] for row in after["results"]] == [True, False, True, False]
    assert "Times from an earlier run: mai.\n" in printed.stdout


@pytest.mark.parametrize(
    ("change", "flags", "redone"),
    [
        (lambda: write_pfm(Path("hdr/b.pfm"), SCENE), [], "b"),
        (lambda: Path("mine.yaml").write_text("extends: reinhard\nkey: 0.5"), [], "ab"),
        (lambda: Path("out/pictures/mine/a.png").unlink(), [], "a"),
        (lambda: write_png(Path("out/pictures/mine/a.png"), simple_curve(SCENE)), [], "a"),
        (lambda: [path.write_text("[") for path in Path("out/.hdrtm-cache").iterdir()], [], "ab"),
        (lambda: None, ["--set", "key=1"], "ab"),
        (lambda: None, ["--max-size", 32], "ab"),
        (lambda: None, ["--force"], "ab"),
        (lambda: None, ["--repeats", 2], "aabb"),
        (lambda: None, ["--set", "lambda2=0.1"], ""),
        (lambda: [path.unlink() for path in Path("out/index_files").iterdir()], [], ""),
    ],
)
def test_a_rerun_redoes_what_changed_and_equals_a_fresh_run(runs, change, flags, redone):
    Path("mine.yaml").write_text("extends: reinhard")
    bench("-c", "mine.yaml")
    runs.clear()
    change()
    rerun, _ = bench("-c", "mine.yaml", *flags)
    assert runs == [f"mine/{scene}.png" for scene in redone]
    assert len(list(Path("out/index_files").iterdir())) == 8
    fresh, _ = bench("-c", "mine.yaml", *flags, "--force")
    assert rerun["operators"][0]["nlpd"] == fresh["operators"][0]["nlpd"]


def test_a_peer_runs_again_when_a_file_in_its_command_changes():
    write_png(Path("ready.png"), simple_curve(SCENE))
    Path("peer.py").write_text("import shutil, sys; shutil.copy('ready.png', sys.argv[2])")
    flags = "-c", "linear", "--peer", f"peer={sys.executable} -S peer.py {{in}} {{out}}"
    bench(*flags)
    assert bench(*flags)[0]["results"][1]["reused"]
    Path("peer.py").write_text(Path("peer.py").read_text() + "  # edited")
    assert not bench(*flags)[0]["results"][1]["reused"]


def test_a_sweep_and_then_another_metric(runs):
    flags = "-c", "mai", "-c", "paper", "--vary", "lambda2=0.0008,0.008"
    results, printed = bench(*flags, "--baseline", "paper lambda2=0.008")
    names = ["mai", "paper lambda2=0.0008", "paper lambda2=0.008"]
    assert [row["operator"] for row in results["operators"]] == names and len(runs) == 6
    assert [row["operator"] for row in results["differences"]] == names[:2]
    assert "ΔNLPD" in printed.stdout and "ΔNLPD" in Path("out/results.md").read_text("utf-8")
    assert r"paper lambda2=0.0008 & 2 &" in Path("out/results.tex").read_text("utf-8")
    codes = hdrtm_cli.tone_map(SCENE, "paper", lambda2=0.008)
    assert abs(255 * codes - read_png(results["results"][2]["ldr"])).max() <= 1.5

    mai, rough, smooth, *_ = bench(*flags, metric="entropy")[0]["results"]
    assert len(runs) == 6 and "detail_entropy" not in mai
    layers = hdrtm_cli.decompose(SCENE, "paper", lambda2=0.008)
    assert rough["detail_entropy"] > smooth["detail_entropy"] == mean_local_entropy(layers.D1)


def test_a_sweep_of_presets_and_of_a_setting_that_none_uses():
    results, printed = bench("--vary", "preset=mai,linear", "--vary", "lambda1=0.1,0.2")
    assert [row["operator"] for row in results["operators"]] == ["mai", "linear"]
    assert "none of the operators uses lambda1" in printed.stderr
    assert "must be one of" in refusal("bench", "-c", "mai", "--baseline", "paper", status=2)
    assert "none of the" in refusal("bench", "-c", "mai", "--metric", "entropy", status=2)


def test_a_configs_entries_are_recorded_and_cannot_defeat_a_sweep():
    Path("mine.yaml").write_text("extends: reinhard\npictures:\n  b.pfm: {key: 0.5}")
    assert bench("-c", "mine.yaml")[0]["operators"][0]["pictures"] == {"b.pfm": {"key": 0.5}}
    assert "line 3: it sets key" in refusal("bench", "-c", "mine.yaml", "--vary=key=1,2", status=2)


@pytest.mark.parametrize("setting", ["colorspace: acescg", "max_size: 40", "format: jpg"])
def test_an_entry_is_scored_as_the_same_setting_for_every_scene_is(setting):
    Path("one.yaml").write_text(f"extends: paper\npictures:\n  b.pfm: {{{setting}}}")
    Path("all.yaml").write_text(f"extends: paper\n{setting}")
    rows = bench("-c", "one.yaml", "-c", "all.yaml", "--metric", "entropy")[0]["results"]
    scores = {(row["scene"], row["operator"]): (row["nlpd"], row["base_entropy"]) for row in rows}
    assert scores["b", "one"] == scores["b", "all"]
    assert scores["a", "one"] != scores["a", "all"]


def test_a_users_notes_are_not_replaced_by_the_table():
    Path("out").mkdir()
    Path("out/results.md").write_text("My notes")
    assert "warning: out/results.md: exists" in bench("-c", "linear")[1].stderr
    assert Path("out/results.md").read_text() == "My notes"
