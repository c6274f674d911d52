import cProfile
import json
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import support
from hdrtm_cli.batch.guard import Kind
from hdrtm_cli.batch.job import Job
from hdrtm_cli.batch.memory import affordable_jobs, cgroup_limits
from hdrtm_cli.batch.naming import Template, distinct_stems, name_outputs
from hdrtm_cli.batch.resume import job_fingerprint
from hdrtm_cli.batch.sources import Source, find_sources
from hdrtm_cli.config import FORMATS
from inline import hdrtm, refusal, tree
from platforms import native, posix_only, try_symlink
from support import ROOT, read_png, textured_scene, write_exr, write_pfm


def statuses(*arguments, status=0):
    hdrtm("map", *arguments, "--report", "report.json", status=status)
    files = json.loads(Path("report.json").read_text())["files"]
    return {Path(one["input"]).stem: one["status"] for one in files}


def test_what_a_folder_gives(scenes):
    scenes("f10", "f2.PFM", ".hidden.pfm", "._f2.pfm", "x.txt", "sub/c.Exr", ".git/d.pfm")
    try_symlink("..", "in/sub/loop")
    try_symlink("sub", "in/alias")
    assert [one.relative for one in find_sources(["in", "in/f10.pfm"]).sources] == [
        "f2.PFM",
        "f10.pfm",
    ]
    hdrtm("map", "in", "-r", "-o", "out")
    assert tree("out").keys() == {"f2.png", "f10.png", "sub/c.png"}


def test_outputs_and_ordinary_tiffs_are_not_inputs(scenes):
    scenes("a")
    tifffile.imwrite("in/scan.tif", np.zeros((4, 4, 3), np.uint8))
    flags = "--format", "tif", "--dump-layers", "in"
    hdrtm("map", "in/a.pfm", *flags)
    assert statuses("in", "-o", "out") == {"a": "done"}
    assert statuses("in/a.pfm", "in/a.layers.exr", "in/a.tif", "-o", "out") == {"a": "skipped"}


def test_new_kinds_yield_their_names_and_the_rest_are_counted(scenes):
    scenes("a")
    phone = (ROOT / "tests/compatibility/0.1.0/stamped/scene.jpg").read_bytes()
    Path("in/ours.jpg").write_bytes(phone)
    for name in ("a", "b"):
        Path(f"in/{name}.jpg").write_bytes(phone.replace(b'{"hdrtm"', b'{"phone"'))
        Image.new("RGB", (4, 4)).save(f"in/plain-{name}.png")
    closing, _ = hdrtm("map", "in", "-o", "out").stderr.splitlines()
    assert tree("out").keys() == {"a.png", "a.jpg.png", "b.png"}
    assert read_png("out/a.png").shape == (48, 64, 3)
    assert closing.startswith("passed over 3 pictures: an SDR PNG") and "hdrtm (1)" in closing
    listed = hdrtm("map", "in", "-o", "out", "-v").stderr
    assert "ours.jpg: passed over: written by hdrtm" in listed


@pytest.mark.parametrize(
    "flags", [["--format", one] for one in FORMATS] + [["--hdr"], ["--gain-map"]]
)
def test_a_rerun_knows_its_outputs_behind_long_metadata(flags):
    os.mkdir("in")
    write_exr("in/a.exr", textured_scene(), owner="Me " * 9000, comments="Long " * 6000)
    assert statuses("in", *flags) == {"a": "done"}
    assert max(map(len, tree("in").values())) > 16384
    assert statuses("in", *flags) == statuses("in/*", *flags) == {"a": "skipped"}


def test_a_drive_whose_inodes_are_all_zero(scenes, monkeypatch):
    def without_inode(*arguments, stat=os.stat, **options):
        status = stat(*arguments, **options)
        return os.stat_result((status[0], 0, *status[2:]), {"st_mtime": status.st_mtime})

    scenes("a", "x/b", "y/c")
    try_symlink("..", "in/x/loop")
    monkeypatch.setattr(os, "stat", without_inode)
    assert statuses("in", "-r") == dict.fromkeys("abc", "done")
    assert statuses("in", "-r") == dict.fromkeys("abc", "skipped")
    assert "replace an input" in refusal("map", "in/a.pfm", "--report", "in/x/../a.pfm", "--force")


@pytest.mark.parametrize(
    ("groups", "limit"),
    [
        ("0::/job/step", "job/memory.max"),
        (
            "9:memory:/slurm/job/step\n3:cpu,cpuacct:/\n0::/",
            "memory/slurm/job/memory.limit_in_bytes",
        ),
        ("4:memory:/docker/seen-from-the-host", "memory/memory.limit_in_bytes"),
    ],
)
def test_the_memory_limit_of_a_cgroup(groups, limit, tmp_path):
    for name, text in ("proc/self/cgroup", groups), (f"sys/fs/cgroup/{limit}", "4096\n"):
        Path(name).parent.mkdir(parents=True)
        Path(name).write_text(text)
    assert cgroup_limits(tmp_path) == [4096]


@pytest.mark.parametrize("suffix", ["png", "jpg"])
def test_bytes_do_not_depend_on_the_number_of_workers(scenes, suffix):
    scenes("a", "b")
    write_pfm(Path("in/large.pfm"), textured_scene(400, 700))
    for jobs in (1, 3):
        support.hdrtm("map", "in", "-o", jobs, "-j", jobs, "--format", suffix)
    hdrtm("map", "in/large.pfm", "-o", "alone", "--format", suffix)
    assert tree("1") == tree("3") and tree("alone").items() < tree("1").items()


def test_a_rerun_redoes_only_what_changed(scenes):
    scenes("same", "touched", "edited", "lost")
    statuses("in", "-o", "out")
    os.utime("in/touched.pfm")
    times = os.stat("in/edited.pfm")
    write_pfm(Path("in/edited.pfm"), textured_scene(seed=9))
    os.utime("in/edited.pfm", ns=(times.st_atime_ns, times.st_mtime_ns))
    os.remove("out/lost.png")
    expected = {"same": "skipped", "touched": "skipped", "edited": "done", "lost": "done"}
    assert statuses("in", "-o", "out") == expected
    for flags in (["--force"], ["--exposure", 1], ["--exposure", 1, "--dump-layers", "layers"]):
        assert set(statuses("in", "-o", "out", *flags).values()) == {"done"}


def test_a_new_version_changes_the_fingerprint(scenes, monkeypatch):
    scenes("a")
    job = Job(("in/a.pfm",), (), print, {})
    before = job_fingerprint(job)
    monkeypatch.setattr("hdrtm_cli.batch.resume.__version__", "99")
    assert job_fingerprint(job) != before


def test_the_cameras_jpeg_is_safe_unless_named_or_forced(scenes):
    scenes("photo")
    for flags in (["--force", "--format", "jpg"], ["-o", "in/photo.jpg"]):
        Image.new("RGB", (8, 8)).save("in/photo.jpg")
        assert "not written by hdrtm" in refusal("map", "in", "--format", "jpg")
        assert Image.open("in/photo.jpg").size == (8, 8)
        hdrtm("map", "in/photo.pfm", *flags)
        assert Image.open("in/photo.jpg").size == (64, 48)


@pytest.mark.parametrize("force", [[], ["--force"]])
def test_a_folder_run_never_replaces_a_picture_in_the_folder(scenes, force):
    scenes("photo")
    Image.new("RGB", (8, 8)).save("in/photo.jpg")
    before = tree("in")
    assert "even --force" in refusal("map", "in", "--format", "jpg", *force)
    assert "even --force" in refusal("map", "in", "-o", "in/../in", "--name", "photo.jpg", *force)
    assert tree("in") == before


@pytest.mark.parametrize("software", ["Firmware 1.0", "hdrtm"])
def test_a_chosen_name_never_replaces_a_cameras_photograph_in_any_folder(scenes, software):
    scenes("photo")
    exif = Image.Exif()
    exif[0x0110], exif[0x0131] = "Camera", software
    Image.new("RGB", (8, 8)).save("photo.jpg", exif=exif)
    ours = software == "hdrtm"  # an optimiser has dropped its stamp
    hdrtm("map", "in/photo.pfm", "-o", ".", "--format", "jpg", "--force", status=int(not ours))
    assert Image.open("photo.jpg").size == ((64, 48) if ours else (8, 8))


@pytest.mark.parametrize("layout", ["in/{}.pfm", "in/{}/beauty.pfm"])
def test_planning_a_rerun_under_one_name_takes_linear_work(layout):
    def calls(count):
        paths = [write_pfm(Path(layout.format(k)), textured_scene(4, 4, k)) for k in range(count)]
        hdrtm("map", *paths, "-c", "linear", "-o", count, "--name", "shot")
        sources = find_sources(list(map(str, paths))).sources
        with cProfile.Profile() as profile:
            outputs = name_outputs(sources, str(count), {".png": Kind.PICTURE}, Template("shot"))
        assert {Path(one.path).name for (one,) in outputs} == set(os.listdir(str(count)))
        return sum(entry.callcount for entry in profile.getstats())

    assert calls(48) < 4.6 * calls(12)


def test_a_retouched_output_is_safe_though_it_keeps_our_comment(scenes):
    scenes("a")
    hdrtm("map", "in", "--format", "jpg")
    Image.open("in/a.jpg").rotate(5).save("in/a.jpg")
    retouched = tree("in")
    assert b'"hdrtm"' in retouched["a.jpg"]
    assert "changed after" in hdrtm("map", "in", "--format", "jpg").stderr
    assert "changed after" in refusal("map", "in", "--format", "jpg", "--exposure", 1)
    assert tree("in") == retouched


def test_clashing_names():
    paths = ["x/a.hdr", "x/A.exr", "x/b.hdr", "y/b.hdr", "x/c.hdr", "1/z/d.hdr", "2/z/d.hdr"]
    stems = distinct_stems([Source(path, os.path.basename(path)) for path in paths], "")
    assert stems == ["a.hdr", "A.exr", "x_b.hdr", "y_b.hdr", "c", "z_d.hdr", "z_d.hdr-2"]


def test_namesakes_in_one_run_or_in_two(scenes):
    scenes("a.hdr", "a.exr")
    hdrtm("map", "in", "-o", "together")
    assert tree("together").keys() == {"a.hdr.png", "a.exr.png"}
    for name in ("a.hdr", "a.exr", "a.exr"):
        hdrtm("map", f"in/{name}", "-o", "apart")
    assert tree("apart").keys() == {"a.png", "a.exr.png"}


def test_a_dry_run_writes_nothing(scenes):
    scenes("a", "b")
    hdrtm("map", "in/a.pfm")
    before = tree(".")
    plan = hdrtm("map", "in", "--dry-run").stdout.splitlines()
    assert plan == [native("skip\tin/a.pfm\tin/a.png"), native("write\tin/b.pfm\tin/b.png")]
    assert tree(".") == before


def test_a_bad_file_costs_that_file(scenes):
    scenes("a")
    Path("in/bad.hdr").write_text("#?RADIANCE\n")
    write_pfm(Path("in/holes.pfm"), np.float32([[1, np.nan]]))
    result = hdrtm("map", "in", "missing.exr", "--report", "report.json", status=1)
    assert result.stderr.splitlines()[-1].startswith("2 done, 0 skipped, 2 failed")
    assert "\r" not in result.stderr and read_png("in/a.png").any()
    good, bad, holes, _ = json.loads(Path("report.json").read_text())["files"]
    assert good["seconds"] > 0 and good["error"] is None and "truncated" in bad["error"]
    assert holes["warnings"] == ["repaired 1 NaN or infinite pixels"]


@posix_only("preexec_fn")
@pytest.mark.parametrize("descriptor", [0, 1, 2])
def test_a_closed_standard_stream(scenes, descriptor):
    scenes("a", "b")
    support.hdrtm("map", "in", "-o", "out", preexec_fn=lambda: os.close(descriptor))
    assert len(tree("out")) == 2


def test_a_terminal_gets_a_progress_bar(scenes, start):
    termios = pytest.importorskip("termios", reason="Windows has no pseudo-terminals")
    scenes("a", "b")
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    assert start("map", "in", stderr=theirs).wait(60) == 0
    assert b"0/2 [00:00<" in os.read(ours, 9999)


@pytest.mark.parametrize(
    ("needs", "expected"), [([1] * 9, 4), ([30] * 9, 2), ([60, 1, 1, 1, 1], 4), ([500, 500], 1)]
)
def test_memory_lowers_the_number_of_workers(needs, expected):
    assert affordable_jobs(4, needs, memory=100) == expected


def test_an_hdr_picture_whose_own_name_is_the_usual_output_gets_a_longer_one(scenes):
    scenes("a")
    hdrtm("map", "in", "--hdr", "-o", "out")
    original = Path("out/a.png").read_bytes()
    Path("b.png").write_bytes(original)
    hdrtm("map", "b.png")
    assert os.path.exists("b.png.png") and Path("b.png").read_bytes() == original
