"""Tones for light that is already as it should be: expose it, and compress only the top."""

import numpy as np

from hdrtm_cli.operators.natural.light import MID_GREY, Light
from hdrtm_cli.operators.natural.statistics import SceneStatistics
from hdrtm_cli.operators.natural.tone import Tones, base_levels, soft_limit
from hdrtm_cli.operators.natural.tuning import Tuning


def exposed_tones(
    light: Light, statistics: SceneStatistics, stops: float, develop: bool, tuning: Tuning
) -> Tones:
    """The scene's own levels, moved by `stops`, and compressed only at the top.

    A level t stops above the bend is shown a·ln(1 + t/a) above it, with a such that the peak fits.
    """
    contrast, knee = (tuning.contrast, tuning.knee) if develop else (1, tuning.display_knee)
    levels, peak = (
        MID_GREY + contrast * (one + stops - MID_GREY)
        for one in (base_levels(light), statistics.peak)
    )
    ceiling = tuning.file_ceiling if develop else 0
    excess, bend = max(peak - ceiling, 0), tuning.display_bend
    scales = np.geomspace(0.01, 1e4, 256)
    reached = bend + scales * np.log1p((ceiling + excess - bend) / scales)
    scale = float(np.interp(ceiling, reached, scales))
    above = np.maximum(levels - bend, 0)
    curve = levels - above + scale * np.log1p(above / scale)
    gain = contrast * np.maximum(1 / (1 + above / scale), tuning.least_detail)
    # The shoulder takes in what is still above white: detail, and saturated colours.
    white = ceiling + 0.4 if develop else min(max(statistics.peak_channel + stops, 0), 1)
    return Tones(curve, gain, contrast * tuning.least_detail, min(curve[0], MID_GREY), knee, white)


def plain_exposure(statistics: SceneStatistics, tuning: Tuning) -> float:
    """The stops that put a finished picture's bright tones just under white."""
    key, beyond = statistics.key, max(statistics.peak_channel - statistics.bright, 0)
    shown = key - statistics.bright - soft_limit(beyond, tuning.display_headroom, 0)
    flat = MID_GREY + max(statistics.peak - statistics.black, 0)  # a blank picture is mid-grey
    return min(max(shown, tuning.display_darkest_key), flat, -0.1) - key
