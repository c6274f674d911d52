"""Values that the compiled and the reference kernels both exchange with their callers."""

from typing import NamedTuple

from hdrtm_cli.arrays import Floats

# The fixed shapes in `shade`. c/shading.c has the same numbers.
END_STOPS = 2.5  # from mid-grey
MOST_BOOST = 0.7  # stops; less where it would lift a pixel past END_STOPS
WHITENING = 0.8  # linear light, from which the largest channel's colour is given up

# How far `demosaic_bayer` reaches, in photosites.
DEMOSAIC_MARGIN = 8

# What `unpack_rgbe` returns in place of an offset.
TRUNCATED, DAMAGED = -1, -2


class Step(NamedTuple):
    """The constants of one ADMM pass."""

    base_threshold: float  # λ1/ρ
    detail_threshold: float  # smaller detail gradients become 0
    detail_shrink: float  # larger ones lose this much: 0 for ℓ0, the threshold for ℓ1
    detail_weight: float  # 1, or 0 for total variation, which has no detail term
    dual_decay: float  # ρ over the next ρ, since the duals are kept as y/ρ
    fidelity: float  # 1 over the next ρ
    edge: float = 0  # as in `Problem`; 0 shrinks the base's gradient axis by axis


class Relighting(NamedTuple):
    """How `shade` puts a pixel's layers together again. Levels are in stops from mid-grey."""

    floor: float  # the light at which the signal is 1
    detail: float  # the gain on all detail
    boost: float  # the share that is added to structure
    end_boost: float  # added by END_STOPS from mid-grey: below it to structure, above to all detail
    contrast: float  # the factor on the level
    shift: float  # stops that are then added
    toe: float  # light that is then taken off, in units of mid-grey


class Development(NamedTuple):
    """How `shade` turns relit light x, in units of mid-grey, into the display's."""

    curve: Floats  # float32, with knots spread evenly over x/(1 + x)
    saturation: float
    bleach: float  # the inverse of the light at which a colour is half way to white
    hue_share: float  # of the hue that the curve turns, which is put back below white
    colour_share: float  # likewise, of the saturation that it takes


class Denoising(NamedTuple):
    """Differences well under these thresholds, in the scene's units, are noise."""

    chroma: float
    luminance: float
    luminance_share: float  # of such a difference in luminance, which is removed
