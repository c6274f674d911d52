"""The registry of operators, and the settings of the published method and the baselines.

It lies here, below `operators/`, so that `--help` and validation need no NumPy.
"""

from dataclasses import dataclass
from typing import NamedTuple

from hdrtm_cli.config.rules import setting


class Operator(NamedTuple):
    module: str  # under `hdrtm_cli.operators`; it has a `render(scene, settings, meter)`
    layered: bool = False  # it uses the ℓ1-ℓ0 decomposition
    applies_exposure: bool = False  # itself, in linear light
    applies_controls: bool = False  # contrast and saturation too
    joins_panoramas: bool = True  # a detected panorama's left and right edges, without being told
    develops: bool = False  # it tells scene-referred from display-referred input
    bytes_per_pixel: int = 200  # its peak memory, for the workers' budget


OPERATORS = {
    "natural": Operator(
        "natural",
        layered=True,
        applies_exposure=True,
        applies_controls=True,
        develops=True,
        bytes_per_pixel=18,
    ),
    "published": Operator("published", layered=True, joins_panoramas=False, bytes_per_pixel=64),
    "linear": Operator("linear", applies_exposure=True, bytes_per_pixel=18),
    "reinhard": Operator("baselines.reinhard"),
    "khan-pq": Operator("baselines.khan_pq"),
    "mai": Operator("baselines.mai"),
    "wls": Operator("baselines.wls", bytes_per_pixel=650),
    "lep": Operator("baselines.lep"),
    "att": Operator("baselines.att"),
    "glw": Operator("baselines.glw", joins_panoramas=False),
    "clustering": Operator("baselines.clustering", joins_panoramas=False, bytes_per_pixel=450),
    "vad": Operator("baselines.vad"),
}
FUNCTION = "function"  # a user's own, which only -c FILE.py:FUNCTION chooses
VIEW = Operator("view", applies_exposure=True, bytes_per_pixel=18)  # chosen by `view`
NATURAL, PUBLISHED = ("natural",), ("published",)
LAYERED = tuple(name for name, operator in OPERATORS.items() if operator.layered)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class OperatorSettings:
    """The choice of operator, and the parameters of all but `natural`."""

    operator: str = setting(
        "natural", "The tone-mapping method", choices=tuple(OPERATORS), only=(*OPERATORS, FUNCTION)
    )

    # The published rendering
    log_offset: float = setting(1e-4, "Added before the logarithm", (1e-30, 1e30), PUBLISHED)
    detail_exponent: float = setting(0.8, "α, which stretches weak detail", (0.05, 4), PUBLISHED)
    fine_gain: float = setting(1.2, "The weight of D1", (0, 10), PUBLISHED)
    coarse_gain: float = setting(1.0, "The weight of D2", (0, 10), PUBLISHED, when={"scales": [2]})
    base_gain: float = setting(0.8, "The weight of B2", (0, 10), PUBLISHED)
    base_gamma: float = setting(2.2, "γ, which compresses B2", (0.1, 10), PUBLISHED)
    black_percentile: float = setting(0.5, "The percentile sent to black", (0, 49), PUBLISHED)
    white_percentile: float = setting(99.5, "The percentile sent to white", (51, 100), PUBLISHED)
    hsv_saturation: float = setting(0.6, "The factor on HSV saturation", (0, 1), PUBLISHED)

    # The baselines
    key: float = setting(
        0.18,
        "a, the level that the mean is sent to",
        (0.001, 10),
        ("reinhard",),
        when={"estimate_key": [False]},
    )
    estimate_key: bool = setting(
        False, "Estimate the key and the white point from the scene", only=("reinhard",)
    )
    histogram_cap: float = setting(5.0, "k, a bin's limit over the mean", (0.1, 256), ("khan-pq",))
