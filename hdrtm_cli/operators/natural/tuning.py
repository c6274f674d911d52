"""The constants that shape the natural look. `make fit` rewrites the numbers that it fits."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Levels and distances are in stops unless a comment gives another unit."""

    # The floor f under the shadows
    floor_share: float = 0.65  # of the darkest 1%'s light
    floor_depth: tuple[float, float] = (10, 20)  # least and most, below the highlights
    noisy_share: float = 0.165  # a fluctuation of this share of the shadows' light is noise
    noisy_floor: float = 2.3  # the floor over such shadows, as a multiple of their light

    # The layers
    edge_steps: tuple[float, float] = (1.4, 0.9)  # an edge this strong costs each base half
    coarse_share: float = 0.25  # of D2, which is counted as fine detail
    strongest_detail: float = 1.0  # the rest of a stronger one goes back to the base
    broad_sigma: float = 1.0  # the local Laplacian filter's σ

    # The key: where the middle of the scene is shown
    key: float = -2.15  # from white
    high_key_range: float = 3.2  # a scene of a narrower range has its key raised
    high_key_share: float = 0.35  # by this share of the difference
    lit_drop: float = 0.27  # the picture is lowered by this if its bright tones lie far above it
    lit_levels: tuple[float, float] = (2.5, 4.2)  # how far: none of that, and all
    night_drop: float = 1.98
    mood_share: float = 0.7  # of those two changes, which `compression: 1` takes away
    night_light_values: tuple[float, float] = (0.0, 3.5)  # at the key: full night, and none
    lamp_shares: tuple[float, float] = (0.0002, 0.001)  # of the picture: no night, and full night
    lamps_alone: tuple[float, float] = (0.05, 0.18)  # likewise, of all that is as bright
    lamp_stops: float = 2.0  # how much lamps lower a stated light value

    # The base's curve: how far from the key each level may be shown, before it is compressed
    shadow_room: float = 2.72
    peak_room: float = 1.19
    room_power: float = 0.429  # lower levels get that × (their share of its distance)^this
    spare_room: float = 0.802  # added to the peak's in a scene of little range
    spare_reach: tuple[float, float] = (1.8, 3.6)  # from key to peak: all of that, and none
    least_slope: float = 0.06  # a longer span still rises past its room by this much a stop
    lamp_levels: tuple[float, float] = (4.9, 8)  # lamps start between these, above the key
    lamp_slope: float = 0.39
    backlight_share: float = 0.24  # of the shadows' room, which a backlit scene loses
    compression_share: float = 0.45  # of that and of `broad_gain`, which `compression: 1` takes
    toe: float = 0.0157  # the most linear light that is taken off to make a black

    # Development
    contrast: float = 1.35  # stops shown for a stop of light
    knee: float = 0.56  # where the shoulder starts, in linear light
    colour_power: float = 1.6  # on each channel's ratio to the largest
    colour_restraint: float = 0.125  # how that power falls with each stop of saturation
    bleach: float = 0.52  # the share of a pale colour that is gone at white
    fade_start: float = -0.65  # from white; past it, even pure colours fade toward white
    colour_fade: float = 0.16  # how fast, for each squared stop

    # Detail, as factors on the contrast
    fine_gain: float = 1.2
    shadow_gain: float = 0.25  # the share added to that in the deepest shadows
    highlight_gain: float = 0.42  # and near white
    usual_texture: float = 0.28  # the step between near pixels that `compression` evens toward
    broad_gain: float = 1.46
    detail_ceiling: float = 1.3  # detail stops near white, or this far past it at twice the gain
    fine_room: float = 0.72  # broad detail stops this far below that
    least_local_slope: float = 0.06  # of the curve with its broad detail, at any place
    grainy_levels: tuple[float, float] = (1.5, 4.5)  # above the noise: all grain, and none
    grain_gain: float = 0.4  # the share of the fine gain that grain gets
    chroma_noise: float = 3.0  # colour differences under this many times the noise are removed

    # File metering, and display-referred input
    file_ceiling: float = 0.35  # from white: where the peak of a developed picture goes
    display_knee: float = 0.88  # in linear light
    display_bend: float = -1.1  # where compression starts, from white
    least_detail: float = 0.7  # the gain that detail keeps above that
    display_headroom: float = 0.613  # under scene metering, the most left above the bright tones
    display_darkest_key: float = -3.07  # from white
