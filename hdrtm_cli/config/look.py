"""The settings of the look: the photographer's controls, `natural`'s own, and the solver's."""

from dataclasses import dataclass

from hdrtm_cli.config.files import OCIO_SPACES
from hdrtm_cli.config.operators import LAYERED, NATURAL, PUBLISHED
from hdrtm_cli.config.rules import DEVELOPING, Mode, Step, Value, setting

SOLVING = tuple(mode for mode in Mode if mode is not Mode.MAKERS)
TWO_SCALES: dict[str, list[Value]] = {"scales": [2]}


@dataclass(frozen=True, init=False, repr=False, eq=False)
class LookSettings:
    """How a scene is shown."""

    # The photographer's controls
    exposure: float = setting(0.0, "Brighten or darken, in stops", (-32, 32))
    contrast: float = setting(1.0, "Overall contrast; 1 leaves it as it is", (0.1, 4))
    detail: float = setting(1.0, "Strength of local detail; 1 leaves it as it is", (0, 4), LAYERED)
    saturation: float = setting(1.0, "Strength of colour; 0 gives grey", (0, 4))
    highlights: float = setting(0.0, "Lift or lower the highlights, in stops", (-4, 4), NATURAL)
    shadows: float = setting(0.0, "Lift or lower the shadows, in stops", (-4, 4), NATURAL)
    whites: float = setting(0.0, "Lift or lower the lightest tones, in stops", (-4, 4), NATURAL)
    blacks: float = setting(0.0, "Lift or lower the darkest tones, in stops", (-4, 4), NATURAL)
    metering: str = setting(
        "auto",
        "Expose for the scene, correct the file's exposure a little, or keep it; auto chooses",
        only=NATURAL,
        choices=("auto", "scene", "exposed", "file"),
    )
    referred: str = setting(
        "auto",
        "Develop the input as scene light, or keep its finished look; auto follows the format",
        only=NATURAL,
        choices=("auto", "scene", "display"),
    )
    match: str = setting(
        "",
        "Use the exposure, curve and colour correction that this picture gets",
        only=NATURAL,
        steps=Step.MATCH,
        modes=(Mode.SCENE, Mode.EXPOSED, Mode.DISPLAY_METERED),
    )
    temperature: float = setting(
        6500.0,
        "The light to make neutral, in kelvins, on top of the camera's white balance",
        (1700, 25000),
    )
    tint: float = setting(0.0, "How green that light is; below 0, how magenta", (-150, 150))

    # An OpenColorIO view, in place of the operator
    view: str = setting("", "An OpenColorIO view to use in place of the operator, such as aces")
    display: str = setting(
        "", "The view's display, if not the config's sRGB one", when={"view": bool}
    )
    look: str = setting("", "A look of the view's config, such as Punchy", when={"view": bool})
    ocio: str = setting(
        "",
        "The OpenColorIO config, if not $OCIO or the built-in ACES one",
        when={"view": bool},
        also_when={"colorspace": OCIO_SPACES},
    )

    # Sequences
    deflicker: str = setting(
        "auto",
        "Remove a camera's flicker; auto does so for photographs and unexposed files",
        choices=("auto", "yes", "no"),
        steps=Step.SEQUENCE,
    )
    sequence_radius: int = setting(
        6, "--sequence smooths over this many frames each way", (1, 500), steps=Step.SEQUENCE
    )
    sequence_trend: float = setting(
        0.4, "How much of a slow change in light is kept", (0, 1), steps=Step.SEQUENCE
    )

    # The natural rendering
    compression: float = setting(
        0.0,
        "How far to open the shadows and even out scenes",
        (0, 1),
        NATURAL,
        modes=(Mode.SCENE, Mode.EXPOSED, Mode.DISPLAY_METERED),
    )
    neutralise: float = setting(
        0.0, "The share of a room's colour cast to take out", (0, 1), NATURAL
    )
    denoise: float = setting(
        1.0,
        "Strength of noise reduction in the shadows; 0 for none",
        (0, 4),
        NATURAL,
        modes=DEVELOPING,
    )
    equalise: float = setting(
        0.75, "Strength of local histogram equalisation", (0, 1), NATURAL, modes=DEVELOPING
    )
    brightness: float = setting(
        0.453,
        "Output level of the scene's key (its mid-tone)",
        (0.25, 0.8),
        NATURAL,
        modes=SOLVING,
    )
    local_contrast: float = setting(
        14.0,
        "The gain on fine detail; 14 is the usual",
        (1, 64),
        NATURAL,
        modes=DEVELOPING,
    )
    most_gain: float = setting(
        0.32,
        "The limit on detail gain, in output level per stop",
        (0.1, 1),
        NATURAL,
        modes=DEVELOPING,
    )


@dataclass(frozen=True, init=False, repr=False, eq=False)
class SolverSettings:
    """How the ℓ1-ℓ0 layers are found."""

    # The first scale
    working_megapixels: float = setting(
        0.25,
        "Solve the layers at this size at most; 0 means full size",
        (0, 1e5),
        NATURAL,
        modes=SOLVING,
    )
    solver: str = setting(
        "fast",
        "The fast float32 solver, or the plain float64 one",
        only=LAYERED,
        choices=("fast", "plain"),
        modes=SOLVING,
    )
    borders: str = setting(
        "mirrored",
        "The solver's boundary condition",
        only=LAYERED,
        choices=("mirrored", "periodic"),
        modes=SOLVING,
    )
    detail_penalty: str = setting(
        "l0",
        "The norm of the detail layer's gradient",
        only=LAYERED,
        choices=("l0", "l1"),
        modes=SOLVING,
    )
    lambda1: float = setting(
        0.15, "λ1, the weight of the base's ℓ1 term", (0, 100), LAYERED, modes=SOLVING
    )
    lambda2: float = setting(
        0.001, "λ2, the weight of the detail's term", (0, 100), LAYERED, modes=SOLVING
    )
    rho: float = setting(
        2.0, "ρ at the first iteration, at both scales", (0.001, 1000), LAYERED, modes=SOLVING
    )
    iterations: int = setting(6, "ADMM iterations", (1, 500), LAYERED, modes=SOLVING)
    growth: float = setting(
        5.0, "ρ's factor from one iteration to the next", (1, 64), LAYERED, modes=SOLVING
    )
    warm_start: bool = setting(
        True, "Give strong edges to the base from the start", only=LAYERED, modes=SOLVING
    )

    # The second scale
    scales: int = setting(
        2, "1 leaves out the second scale", only=LAYERED, choices=(1, 2), modes=SOLVING
    )
    shrink: float = setting(
        4.0,
        "The second scale is this many times smaller",
        (1, 64),
        PUBLISHED,
        when=TWO_SCALES,
        modes=SOLVING,
    )
    coarse_size: int = setting(
        260,
        "The second scale's side, as a square",
        (8, 4096),
        NATURAL,
        when=TWO_SCALES,
        modes=SOLVING,
    )
    resampling: str = setting(
        "bilinear",
        "To and from the second scale",
        only=LAYERED,
        choices=("bilinear", "bicubic"),
        when=TWO_SCALES,
        modes=SOLVING,
    )
    lambda3: float = setting(
        0.07, "λ3, the weight of total variation", (0, 100), LAYERED, when=TWO_SCALES, modes=SOLVING
    )
    coarse_iterations: int = setting(
        10, "ADMM iterations at the second scale", (1, 500), LAYERED, when=TWO_SCALES, modes=SOLVING
    )
    coarse_growth: float = setting(
        2.0, "ρ's factor at the second scale", (1, 64), LAYERED, when=TWO_SCALES, modes=SOLVING
    )
    enlarge: str = setting(
        "detail",
        "Which layer of the second scale is enlarged",
        only=LAYERED,
        choices=("base", "detail"),
        when=TWO_SCALES,
        modes=SOLVING,
    )
    bilateral: bool = setting(
        True,
        "Restore the enlarged layer's edges with a bilateral filter",
        only=LAYERED,
        when=TWO_SCALES,
        modes=SOLVING,
    )
    sigma_space: float = setting(
        0.01,
        "σs, as a share of the shorter side",
        (0.002, 1),
        LAYERED,
        when=TWO_SCALES | {"bilateral": [True]},
        modes=SOLVING,
    )
    sigma_range: float = setting(
        0.05,
        "σr, as a share of the range",
        (0.005, 1),
        LAYERED,
        when=TWO_SCALES | {"bilateral": [True]},
        modes=SOLVING,
    )
