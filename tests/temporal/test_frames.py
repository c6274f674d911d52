import numpy as np
import pytest

from hdrtm_cli.config import Settings
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.temporal.frames import Correction, Treatment, measure_frame
from support import textured_scene


def test_a_frames_own_readings_give_the_picture_of_its_still():
    scene, settings = Scene(rgb=textured_scene()), Settings()
    readings = measure_frame(scene, settings).readings
    frame, still = (np.asarray(render(scene, settings, Meter(r)).codes) for r in (readings, None))
    assert np.array_equal(frame, still)


@pytest.mark.parametrize("shared", [False, True])
def test_a_gain_scales_everything_that_holds_the_scenes_light_once(shared):
    rgb, sdr, negative = np.ones((3, 4, 4, 3), np.float32)
    scene = Scene(rgb=rgb, sdr=rgb if shared else sdr, out_of_gamut=-negative)
    Correction({}, Treatment.of(scene, Settings()), gain=1).apply(scene, Settings())
    assert (scene.rgb == 2).all() and (scene.sdr == 2).all() and (scene.out_of_gamut == -2).all()
