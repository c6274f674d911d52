import numpy as np
import pytest

from hdrtm_cli.config import Settings
from hdrtm_cli.operators.dispatch import render
from hdrtm_cli.operators.meter import Meter
from hdrtm_cli.scene.model import Scene
from hdrtm_cli.temporal.frames import Correction, measure_frame
from support import psnr, textured_scene


def test_statistics_from_a_small_solve_give_nearly_the_picture_of_a_still():
    scene, settings = Scene(rgb=textured_scene(500, 700)), Settings()
    readings = measure_frame(scene, settings).statistics.readings
    frame, still = (np.asarray(render(scene, settings, Meter(r)).codes) for r in (readings, None))
    assert psnr(frame, still) >= 40


@pytest.mark.parametrize("shared", [False, True])
def test_a_gain_scales_everything_that_holds_the_scenes_light_once(shared):
    rgb, sdr, negative = np.ones((3, 4, 4, 3), np.float32)
    scene = Scene(rgb=rgb, sdr=rgb if shared else sdr, out_of_gamut=-negative)
    Correction({}, gain=1, trend=0, fade=0, limit=1).apply(scene, Settings())
    assert (scene.rgb == 2).all() and (scene.sdr == 2).all() and (scene.out_of_gamut == -2).all()
