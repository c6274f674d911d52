from pathlib import Path

import numpy as np
import pytest

from support import hdrtm, read_png, textured_scene, write_pfm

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
    assert "3 done" in hdrtm("map", "in", "-o", "out", "--sequence").stderr
