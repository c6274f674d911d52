"""Sets that hold flash frames, or a frame with a stray orientation tag."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from exposures import STOPS, exif, mean_error, shot, with_disc, world, write_set
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.pipeline.merge import merge_files
from support import real

SCENE = world()


def flash_light(seed):
    """A flash lights each surface by its distance and angle, which the room's light does not."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(120, 160)), 10)
    return SCENE * np.exp2(field / field.std())[..., None]


def add_frame(folder, view, stops, tags=None):
    path = folder / "extra.jpg"
    Image.fromarray(shot(view, stops)).save(path, quality=95, exif=tags or exif(stops))
    return str(path)


def left_out(scene):
    return [line.split()[0] for line in scene.warnings if "left out" in line]


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize(("seed", "stops", "power"), [(0, -2, 4), (1, 0, 1), (2, -4, 30)])
def test_an_untagged_flash_frame_is_named_and_changes_nothing(tmp_path, stated, seed, stops, power):
    ambient = write_set(tmp_path, SCENE, stated=stated)
    flash = add_frame(tmp_path, SCENE + power * flash_light(seed), stops)
    scene = merge_files([*ambient, flash], Settings(), reference=flash)
    assert left_out(scene) == ["extra.jpg"]
    assert np.array_equal(scene.rgb, merge_files(ambient, Settings()).rgb)


def test_a_weak_flash_is_known_by_its_tag(tmp_path):
    tags = exif(1)
    tags.get_ifd(0x8769)[0x9209] = 13
    flash = add_frame(tmp_path, SCENE + 0.1 * flash_light(0), 1, tags)
    assert left_out(merge_files([*write_set(tmp_path, SCENE), flash], Settings())) == ["extra.jpg"]


def test_one_ambient_frame_and_a_flash_frame_give_the_ambient_picture(tmp_path):
    paths = [*write_set(tmp_path, SCENE, [0]), add_frame(tmp_path, 8 * flash_light(0), -3)]
    scene = merge_files(paths, Settings())
    assert left_out(scene) == ["extra.jpg"] and np.array_equal(scene.sdr, scene.rgb)


def test_a_nearly_black_frame_is_not_the_reference_of_a_pair(tmp_path):
    paths = write_set(tmp_path, SCENE, (0, -6))
    scene = merge_files(paths, Settings(), reference=paths[1])
    assert "the reference" in scene.notes[0] and scene.light_value == pytest.approx(13)
    assert mean_error(scene.rgb, SCENE) < 0.05


def test_a_passer_by_and_a_patch_of_sun_are_no_flash(tmp_path):
    view = with_disc(SCENE, 40, 80, 25)
    view[80:, 100:] *= 3
    paths = [*write_set(tmp_path, SCENE, (0, -2)), add_frame(tmp_path, view, 1)]
    assert not merge_files(paths, Settings()).warnings


def test_a_subject_that_fills_the_well_exposed_part_is_no_flash(tmp_path):
    scene = SCENE.copy()
    scene[:80] *= 8
    passed = np.vstack([scene[:80], flash_light(1)[80:] / 2])
    paths = [*write_set(tmp_path, scene, (0, -2)), add_frame(tmp_path, passed, 2)]
    assert not left_out(merge_files(paths, Settings()))


@pytest.mark.parametrize(
    ("name", "flashes"),
    [("bathroom_flash", ["13.jpg"]), ("lounge_flash", ["4.jpg", "5.jpg", "6.jpg"])],
)
def test_real_flash_frames(name, flashes):
    paths = sorted(real(f"data/brackets/{name}").iterdir())
    assert left_out(merge_files(paths, Settings())) == flashes


@pytest.mark.parametrize("odd", range(3))
@pytest.mark.parametrize(("orientation", "width"), [(3, 160), (6, 160), (8, 160), (6, 120)])
def test_a_stray_orientation_tag_is_undone(tmp_path, odd, orientation, width):
    view = SCENE[:, :width]
    paths = write_set(tmp_path, view)
    write_set(tmp_path, view, [STOPS[odd]], first=odd, orientation=orientation)
    scene = merge_files(paths, Settings())
    assert [line.split(" by ")[0] for line in scene.warnings] == [f"IMG_{odd}.JPG is turned"]
    assert mean_error(scene.rgb, view) < 0.02


@pytest.mark.parametrize(
    ("view", "stops"), [(world(3)[::-1], 2), (SCENE[:100], 2), (SCENE, 0)], ids=range(3)
)
def test_frames_that_form_no_bracket_raise_their_own_error(tmp_path, view, stops):
    with pytest.raises(FileError, check=lambda error: error.cause is Cause.UNMERGEABLE):
        merge_files(
            [*write_set(tmp_path, SCENE, [0]), add_frame(tmp_path, view, stops)], Settings()
        )
