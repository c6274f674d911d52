from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

import support
from hdrtm_cli import read_hdr
from hdrtm_cli.batch import workers
from hdrtm_cli.batch.attempts import attempt
from inline import hdrtm
from support import read_png, textured_scene, write_pfm

SCENE = textured_scene(160, 240)


def far_means(frames, *flags, status=0):
    for number, frame in enumerate(frames):
        write_pfm(Path(f"in/f{number}.pfm"), frame)
    hdrtm("map", "in", "-o", "out", *flags, status=status)
    return np.array([read_png(f"out/f{n}.png")[100:, 160:].mean() for n in range(len(frames))])


@pytest.mark.parametrize("phase", [0, 3])
def test_a_flash_leaves_the_rest_of_the_frame_alone(phase):
    flash = SCENE.copy()
    flash[:80, :80] *= 300
    frames = [flash if number % 4 == phase else SCENE for number in range(24)]
    assert np.abs(np.diff(far_means(frames))).max() > 5
    assert np.abs(np.diff(far_means(frames, "--sequence"))).max() <= 1
    assert read_png(f"out/f{phase}.png")[:80, :80].mean() > 180


def test_a_slow_sunset_shows_and_exposure_flicker_does_not():
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, 24)
    frames = [SCENE * 2 ** (jitter[number] - number / 6) for number in range(24)]
    means = far_means(frames, "--sequence")
    assert means[0] - means[-1] > 20
    assert np.diff(means).max() < 0.5 and np.abs(np.diff(means, 2)).max() < 1


def test_a_steady_fade_is_not_taken_for_flicker_at_its_ends():
    frames = [SCENE * 2 ** (-number / 3) for number in range(16)]
    alone = far_means(frames, "-c", "linear")
    assert far_means(frames, "-c", "linear", "--sequence") == pytest.approx(alone, abs=0.05)


def test_black_and_broken_frames_do_not_disturb_the_others():
    Path("in").mkdir()
    Path("in/f99.pfm").write_text("PF")
    means = far_means([SCENE, 0 * SCENE, SCENE], "--sequence", status=1)
    assert means[0] == means[2] > 50 and means[1] == 0


def test_a_frame_depends_on_the_others():
    far_means([SCENE] * 3, "--sequence")
    Path("out/f1.png").unlink()
    assert "1 done, 2 skipped" in hdrtm("map", "in", "-o", "out", "--sequence").stderr
    write_pfm(Path("in/f2.pfm"), SCENE / 2)
    assert "3 done" in support.hdrtm("map", "in", "-o", "out", "--sequence").stderr


def mapped(folder, frames, *flags):
    """The frames, by name, mapped in a folder of their own."""
    for name, frame in frames.items():
        write_pfm(Path(folder, f"{name}.pfm"), frame)
    hdrtm("map", folder, "-r", "--sequence", "-o", f"{folder}-out", *flags)
    return {name: read_png(f"{folder}-out/{name}.png") for name in frames}


def shot(pattern, seed, stops=0, first=0):
    """Six frames of a pan, in failing light."""
    scene = textured_scene(seed=seed) * 2.0**stops
    return {pattern % (first + at): np.roll(scene, at // 2, 1) * 0.95**at for at in range(6)}


def test_a_shot_among_others_has_the_pixels_of_that_shot_alone():
    # The others show the same scene, so only their folder or their name sets them apart.
    middle = shot("b/sh2_%d", 0)
    others = shot("a/sh2_%d", 0, 1) | shot("b/sh1_%d", 0, -1) | shot("b/sh3_%d", 0, 1)
    cuts = shot("b/sh2_%d", 1, 0, first=6) | shot("b/sh2_%d", 1, 4, first=12)
    together = mapped("all", others | middle | cuts)
    alone = mapped("one", middle | {name.replace("2_", "9_"): cuts[name] for name in [*cuts][:6]})
    for name, pixels in alone.items():
        assert np.array_equal(together[name.replace("9_", "2_")], pixels), name


def test_changing_one_shot_redoes_only_that_shot():
    def done():
        lines = hdrtm("map", "in", "--sequence", "-o", "in-out", "-v").stderr.splitlines()
        return sorted(Path(line.split()[0]).stem for line in lines if ": done" in line)

    mapped("in", shot("a%02d", 0) | shot("a%02d", 1, first=6) | shot("b%02d", 2))
    assert "write" not in hdrtm("map", "in", "--sequence", "-o", "in-out", "--dry-run").stdout
    write_pfm(Path("in/a06.pfm"), textured_scene(seed=1) * 1.1)
    assert done() == [f"a{number:02}" for number in range(6, 12)]


def test_a_shot_mapped_in_two_parts_is_redone_whole():
    frames = shot("f%d", 0)
    paths = [write_pfm(Path(f"in/{name}.pfm"), frame) for name, frame in frames.items()]
    for part in (paths[:3], paths[3:]):
        hdrtm("map", *part, "--sequence", "-o", "out")
    assert "6 done" in hdrtm("map", "in", "--sequence", "-o", "out").stderr


@pytest.mark.parametrize(
    ("flag", "length"),
    [
        ("-cnatural", 24),
        ("-cnatural", 5),
        ("-cpaper", 10),
        ("-clinear", 6),
        ("--metering=file", 6),
    ],
)
def test_a_fade_stays_a_fade(flag, length):
    gains = np.concatenate([np.ones(4), np.linspace(1, 0, length + 1)])
    scene = textured_scene() / 4
    out = {f"out{at}": scene * gain for at, gain in enumerate(gains)}
    back = {f"in{at}": scene * gain for at, gain in enumerate(gains[::-1])}
    means = np.array([one.mean() for one in mapped("in", out | back, flag).values()])
    for fade in (means[: len(out)], means[len(out) :][::-1]):
        steps = -np.diff(fade) / fade[0]
        assert fade[0] > 30 and fade[-1] == 0 and steps.min() >= 0 and steps.max() < 0.3


@pytest.mark.parametrize("length", [3, 4])
def test_a_short_fade_takes_equal_steps_though_half_the_picture_clips(length):
    gains = np.concatenate([np.ones(4), np.linspace(1, 0, length + 1)])
    scene = textured_scene() / 4
    scene[: len(scene) // 2] *= 30
    frames = {f"f{at}": scene * gain for at, gain in enumerate(gains)}
    means = np.array([one.mean() for one in mapped("in", frames, "-c", "linear").values()])
    assert means / means[0] == pytest.approx(gains, abs=0.02)


def test_under_the_files_own_metering_only_the_end_of_a_fade_is_changed():
    frames = [SCENE / 4 * gain for gain in np.linspace(1, 0, 9)]
    alone = far_means(frames, "--metering", "file")
    steadied = far_means(frames, "--metering", "file", "--sequence")
    assert steadied[:-4] == pytest.approx(alone[:-4], abs=1)


def test_the_files_own_metering_gets_no_trend_on_top():
    frames = {f"f{at}": textured_scene() / 2 ** (2 + at / 8) for at in range(8)}
    with_trend = mapped("a", frames, "--metering", "file", "--set", "sequence_trend=1")
    without = mapped("b", frames, "--metering", "file", "--set", "sequence_trend=0")
    assert all(np.array_equal(with_trend[name], without[name]) for name in frames)


def test_frames_that_make_no_shot_are_not_passed_over_in_silence():
    for name in ("hall", "room"):
        write_pfm(Path(f"in/{name}/frame.pfm"), textured_scene())
    assert "nothing to smooth" in hdrtm("map", "in", "-r", "--sequence").stderr


def test_frames_kept_one_to_a_folder_are_a_shot():
    apart, together = mapped("a", shot("%04d/beauty", 0)), mapped("b", shot("f%d", 0))
    assert np.array_equal([*apart.values()], [*together.values()])


def test_a_black_frame_gets_a_warning_unless_a_fade_leads_to_it():
    for at, gain in enumerate([1, 1, 0, 1, 1, 1, 0.75, 0.5, 0.25, 0.1, 0, 0]):
        write_pfm(Path(f"in/f{at}.pfm"), textured_scene() * gain)
    lines = hdrtm("map", "in", "--sequence").stderr.splitlines()
    (warning,) = (line for line in lines if "wholly black" in line)
    assert "f2.pfm" in warning


def hdr_frames(frames, flag, *flags):
    """As read back, in linear light."""
    for at, frame in enumerate(frames):
        write_pfm(Path(f"in/f{at:02}.pfm"), frame)
    hdrtm("map", "in", "-o", "out", flag, "--force", *flags)
    return np.array([read_hdr(path) for path in sorted(Path("out").iterdir())])


@pytest.mark.parametrize("flag", ["--gain-map", "--hdr"])
def test_a_light_coming_on_does_not_jolt_the_rest_of_an_hdr_frame(flag):
    scene = textured_scene()
    lit = scene * np.where(np.arange(64) < 30, 16, 1)[:, None]

    def largest_steps(*flags):
        """In stops, of the unchanged half's wall and of its window."""
        light = np.log2(hdr_frames([scene] * 8 + [lit] * 8, flag, *flags)[..., 1] + 1e-3)
        parts = light[:, 30:, 40:], light[:, 12:22, 36:46]
        return np.array([abs(np.diff(part.mean(axis=(1, 2)))).max() for part in parts])

    assert largest_steps().max() > 3.5
    assert largest_steps("--sequence").max() < (0.7 if flag == "--hdr" else 0.6)


@pytest.mark.parametrize("flag", ["--gain-map", "--hdr"])
def test_a_fade_shows_on_an_hdr_display_too(flag):
    stops = np.append(np.zeros(4), -np.arange(8) / 2)
    light = hdr_frames([textured_scene() * 2**one for one in stops], flag, "--sequence")
    wall = np.log2(np.median(light[:, 30:, :, 1], axis=(1, 2)))
    assert wall - wall[0] == pytest.approx(stops, abs=0.15)


def test_the_order_in_which_workers_finish_changes_nothing(monkeypatch):
    frames = shot("f%02d", 0) | shot("f%02d", 1, first=6)
    in_order = mapped("a", frames)

    def backwards(task, items):
        return ((index, attempt(task, item)) for index, item in reversed(list(items)))

    monkeypatch.setattr(workers, "_open_pool", lambda *_: nullcontext(backwards))
    assert np.array_equal([*mapped("b", frames).values()], [*in_order.values()])
