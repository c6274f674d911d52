"""From a scene's analysis to its picture, a band of rows at a time."""

import math

import numpy as np

from hdrtm_cli._kernels import kernels
from hdrtm_cli._kernels.contracts import Shading
from hdrtm_cli.arrays import Floats, smoothstep
from hdrtm_cli.bands import LazyRows
from hdrtm_cli.config import Settings
from hdrtm_cli.layers.local_laplacian import BroadDetail
from hdrtm_cli.operators.natural import tone
from hdrtm_cli.operators.natural.analysis import SceneAnalysis, is_scene_referred, meters_by_file
from hdrtm_cli.operators.natural.cast import neutralised
from hdrtm_cli.operators.natural.controls import adjusted_curve
from hdrtm_cli.operators.natural.exposing import exposed_tones, plain_exposure
from hdrtm_cli.operators.natural.finish import finishing_table
from hdrtm_cli.operators.natural.local_curves import shown_broad_detail
from hdrtm_cli.operators.natural.relighting import relit_tones
from hdrtm_cli.operators.natural.tuning import Tuning

NO_CEILING = 1e4  # stops
VISIBLE_NOISE = 0.001, 0.002  # in the display's linear light: from none removed to all


def shaded(analysis: SceneAnalysis, settings: Settings, tuning: Tuning) -> LazyRows:
    layering, key = analysis.layering, analysis.statistics.key
    scene, light = layering.scene, layering.light
    tables, broad_detail = _tables(analysis, settings, tuning)
    noise = _chroma_threshold(analysis, tables, settings, tuning)

    def shade(rows: slice) -> Floats:
        signal, fine = layering.signal_and_fine(rows)
        broad = broad_detail.rows(rows, signal - fine)
        rgb = scene.rgb[rows]
        if noise:
            rgb = kernels.denoise_chroma(scene.rgb, rows, noise, scene.panorama)
        if analysis.cast is not None:
            rgb = neutralised(rgb, signal, settings.neutralise * analysis.cast, light, key)
        return kernels.shade(rgb, signal, fine, broad, tables)

    return LazyRows(scene.rgb.shape, np.float32, shade)


def _tones(analysis: SceneAnalysis, settings: Settings, tuning: Tuning) -> tone.Tones:
    scene, light, statistics = analysis.layering.scene, analysis.layering.light, analysis.statistics
    stops, develop = tone.brightening(settings), is_scene_referred(scene, settings)
    if meters_by_file(scene, settings):
        # Exposure comes before the curve, so that what it pushes past white is compressed.
        return exposed_tones(light, statistics, stops + settings.exposure, develop, tuning)
    relit = relit_tones(light, statistics, analysis.mood, settings, tuning)
    if develop:
        return relit
    stops += plain_exposure(statistics, tuning)
    plain = exposed_tones(light, statistics, stops, False, tuning)
    return tone.blended(plain, relit, settings.compression)


def _tables(
    analysis: SceneAnalysis, settings: Settings, tuning: Tuning
) -> tuple[Shading, BroadDetail]:
    scene, light, statistics = analysis.layering.scene, analysis.layering.light, analysis.statistics
    develop = is_scene_referred(scene, settings)
    exposure = 0 if meters_by_file(scene, settings) else settings.exposure
    tones, levels = _tones(analysis, settings, tuning), tone.base_levels(light)
    curve = adjusted_curve(tones, levels, statistics, settings)
    slope = np.gradient(tones.curve, levels)
    fine_gain, broad_gain = tones.fine_gain, np.maximum(tones.broad_contrast - slope, 0)
    above_floor = smoothstep(levels - light.floor, 0, 2)
    broad_gain *= above_floor
    if develop:  # near the noise, fine detail is mostly grain
        clean = smoothstep(levels - analysis.chroma_noise, *tuning.grainy_levels)
        fine_gain = slope + above_floor * (fine_gain - slope)
        fine_gain *= tuning.grain_gain + clean * (1 - tuning.grain_gain)
    broad_gain *= min(settings.detail, 1)
    ceiling = tuning.detail_ceiling * math.log2(tone.boldness(settings)) if develop else NO_CEILING
    broad = shown_broad_detail(analysis, curve, broad_gain, tuning.least_local_slope)
    tables = Shading(
        tones=np.column_stack([curve, settings.detail * fine_gain]).astype(np.float32),
        finish=finishing_table(tones, exposure, develop, settings, tuning),
        top=light.top,
        floor=2**light.floor,
        strongest_detail=tuning.strongest_detail,
        broad_ceiling=ceiling - tuning.fine_room,
        ceiling=ceiling,
        saturation=settings.saturation,
        colour_power=tuning.colour_power if develop else 1,
    )
    return tables, broad


def _chroma_threshold(
    analysis: SceneAnalysis, tables: Shading, settings: Settings, tuning: Tuning
) -> float:
    """In the scene's units; 0 where the noise would not show, or the picture is a finished one."""
    layering, shadows = analysis.layering, analysis.statistics.shadows
    if not is_scene_referred(layering.scene, settings):
        return 0
    gain = np.interp(shadows, tone.base_levels(layering.light), tables.tones[:, 0]) - shadows
    share = np.interp(2 ** (analysis.chroma_noise + gain), VISIBLE_NOISE, (0, 1))
    threshold = float(share) * tuning.chroma_noise * 2**analysis.chroma_noise
    return threshold if 1e-30 < threshold < 1e30 else 0  # it is inverted in float32
