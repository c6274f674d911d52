"""Render the sample scenes with Mitsuba: python sample_hdr/render.py [SAMPLES_PER_PIXEL]

Needs `pip install mitsuba`, and is several times faster with LLVM 19 installed.
Every texture is made here from seeded noise.
"""

import sys
from pathlib import Path
from typing import Any

import mitsuba as mi
import numpy as np
import OpenEXR
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, stats

mi.set_variant("llvm_ad_rgb", "scalar_rgb")

Node = dict[str, Any]
Point = tuple[float, float, float]
Transform = mi.ScalarTransform4f
FOLDER = Path(__file__).parent
SIZE = 512
DOWN, ACROSS = np.mgrid[:SIZE, :SIZE] / SIZE
RANDOM = np.random.default_rng(7)


def noise(tall: float, wide: float, octaves: int = 5) -> NDArray[Any]:
    """Fractal noise of unit deviation, whose largest features have the given size in texels."""
    total = np.zeros((SIZE, SIZE))
    for octave in range(octaves):
        white = RANDOM.normal(size=total.shape)
        band = ndimage.gaussian_filter(white, (tall / 2**octave, wide / 2**octave), mode="wrap")
        total += band / band.std() * 0.6**octave
    return np.asarray(total / total.std())


def tint(shade: NDArray[Any], colour: ArrayLike) -> NDArray[Any]:
    return np.asarray(shade[..., None] * colour)


def texture(pixels: NDArray[Any], repeat: float = 1) -> Node:
    bitmap = mi.Bitmap(np.maximum(pixels, 0.004).astype(np.float32))
    return {"type": "bitmap", "bitmap": bitmap, "raw": True, "to_uv": Transform().scale(repeat)}


def bond(courses: int, per_course: int, joint: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """A shade for each staggered brick or plank, and where the joints are."""
    row = DOWN * courses
    column = (ACROSS * per_course + row.astype(int) * 0.5) % per_course
    shades = RANDOM.uniform(0.6, 1.3, (courses, per_course))[row.astype(int), column.astype(int)]
    return shades, (row % 1 < joint) | (column % 1 < joint * per_course / courses)


def bricks() -> NDArray[Any]:
    shades, joints = bond(16, 6, 0.14)
    clay = tint(shades * (1 + 0.16 * noise(6, 6, 4)), (0.42, 0.19, 0.11))
    return np.where(joints[..., None], (0.46, 0.43, 0.38), clay)


def planks() -> NDArray[Any]:
    shades, joints = bond(10, 2, 0.05)
    return tint(shades * (1 + 0.17 * noise(2, 50, 3)) * np.where(joints, 0.2, 1), (0.36, 0.21, 0.1))


def rug() -> NDArray[Any]:
    diamonds = (np.abs(ACROSS * 4 % 1 - 0.5) + np.abs(DOWN * 3 % 1 - 0.5)) * 7
    dyes = np.array([(0.4, 0.04, 0.04), (0.5, 0.42, 0.28), (0.03, 0.09, 0.2), (0.3, 0.03, 0.03)])
    return np.asarray(dyes[diamonds.astype(int) % 4] * (1 + 0.15 * noise(1, 1, 1))[..., None])


def landscape() -> NDArray[Any]:
    """Clouds over three ranges of hills."""
    height = DOWN[..., None]
    view = (1 - height) * (0.9, 0.95, 1.0) + height * (0.08, 0.28, 0.9)
    cloud = np.clip(noise(14, 34) * 0.7 - 0.1, 0, 1)[..., None]
    view = view * (1 - cloud) + cloud * 1.7
    hills = {0.42: (0.24, 0.33, 0.46), 0.32: (0.11, 0.2, 0.15), 0.2: (0.13, 0.2, 0.04)}
    for level, colour in hills.items():
        ground = level + 0.03 * noise(40, 40)[0] > DOWN
        view[ground] = tint(1 + 0.14 * noise(4, 7, 3), colour)[ground]
    return np.asarray(view)


def rgb(*value: float) -> Node:
    return {"type": "rgb", "value": value}


def matte(reflectance: Node) -> Node:
    return {"type": "diffuse", "reflectance": reflectance}


def glossy(reflectance: Node, roughness: float = 0.25) -> Node:
    return {"type": "roughplastic", "diffuse_reflectance": reflectance, "alpha": roughness}


def box(low: Point, high: Point, surface: Node) -> Node:
    centre, half = np.add(low, high) / 2, np.subtract(high, low) / 2
    return {"type": "cube", "to_world": Transform().translate(centre).scale(half), "bsdf": surface}


def ball(centre: Point, radius: float, **parts: Node) -> Node:
    return {"type": "sphere", "center": centre, "radius": radius, **parts}


def glow(radiance: Node) -> Node:
    return {"type": "area", "radiance": radiance}


def furniture() -> list[Node]:
    wood = glossy(texture(planks() * 0.7, 0.35))
    white = matte(rgb(0.7, 0.68, 0.62))
    plaster = matte(texture(tint(1 + 0.05 * noise(9, 9), (0.42, 0.47, 0.42)), 2))
    things = [
        box((-3, -0.1, -3), (3, 0, 3), glossy(texture(planks(), 3))),
        box((-3, 2.8, -3.2), (3, 2.9, 3), white),
        box((-3.1, 0, -3.2), (-3, 2.8, 3), plaster),
        box((3, 0, -3.2), (3.1, 2.8, 3), plaster),
        box((-3, 0, 3), (3, 2.8, 3.1), plaster),
        box((-1.3, 0, -1.7), (0.7, 0.012, -0.2), matte(texture(rug()))),
        box((0.1, 0.84, -3.2), (2.1, 0.9, -2.88), white),
        box((0.2, 1.85, -3.14), (2.0, 1.89, -3.1), white),
        box((0.9, 0.7, -1.9), (2.2, 0.76, -1.0), wood),
        ball((1.25, 0.91, -1.4), 0.15, bsdf=glossy(rgb(0.03, 0.16, 0.45), 0.15)),
        ball((1.6, 0.84, -1.2), 0.08, bsdf=glossy(rgb(0.7, 0.22, 0.02))),
        ball((1.85, 0.86, -1.5), 0.1, bsdf=glossy(rgb(0.2, 0.42, 0.04))),
        ball((-0.9, 0.26, -2.0), 0.26, bsdf=glossy(rgb(0.65, 0.5, 0.08))),
    ]
    things += [box((x, 0.9, -3.14), (x + 0.04, 2.4, -3.1), white) for x in (0.2, 0.78, 1.38, 1.96)]
    for x, z in [(0.95, -1.85), (0.95, -1.1), (2.1, -1.85), (2.1, -1.1)]:
        things.append(box((x, 0, z), (x + 0.06, 0.7, z + 0.06), wood))
    return things


def brick_wall() -> list[Node]:
    """The far wall, as four slabs around the window that share one run of bricks."""
    pixels, slabs = bricks(), []
    for x0, y0, x1, y1 in [(-3, 0, 0.2, 2.8), (2, 0, 3, 2.8), (0.2, 0, 2, 0.9), (0.2, 2.4, 2, 2.8)]:
        size = [x1 - x0, y1 - y0, 1]
        placed = Transform().scale(0.75).translate([x0, y0, 0]).scale(size)
        face = Transform().translate([(x0 + x1) / 2, (y0 + y1) / 2, -2.999]).scale(size).scale(0.5)
        surface = matte(texture(pixels) | {"to_uv": placed})
        slabs.append({"type": "rectangle", "to_world": face, "bsdf": surface})
        slabs.append(box((x0, y0, -3.2), (x1, y1, -3), matte(rgb(0.6, 0.57, 0.5))))
    return slabs


def bookcase() -> list[Node]:
    wood = matte(rgb(0.12, 0.06, 0.03))
    cloths = [(0.4, 0.05, 0.04), (0.05, 0.14, 0.3), (0.06, 0.22, 0.1), (0.55, 0.45, 0.25)]
    things = [box((x, 0, -3), (x + 0.04, 2.14, -2.65), wood) for x in (-2.4, -0.7)]
    things.append(box((-2.4, 0, -3), (-0.7, 2.14, -2.97), wood))
    for y in np.arange(0.1, 2.2, 0.4):
        things.append(box((-2.4, y, -3), (-0.7, y + 0.04, -2.65), wood))
        x = -2.35
        while y < 2 and x < RANDOM.uniform(-1.2, -0.78):
            thick, tall, front = RANDOM.uniform((0.035, 0.22, -2.74), (0.08, 0.35, -2.68))
            cloth = rgb(*np.multiply(cloths[RANDOM.integers(4)], RANDOM.uniform(0.5, 1.4)))
            things.append(box((x, y, -2.95), (x + thick, y + tall, front), matte(cloth)))
            x += thick + 0.004
    return things


def window(radiance: NDArray[Any]) -> Node:
    place = Transform().translate([1.15, 1.65, -3.22]).scale([1.0, 0.85, 1])
    return {"type": "rectangle", "to_world": place, "emitter": glow(texture(radiance))}


def render(
    things: list[Node], eye: Point, target: Point, width: int, samples: int, depth: int = 4
) -> NDArray[Any]:
    camera = {
        "type": "perspective",
        "fov": 62,
        "to_world": Transform().look_at(eye, target, (0, 1, 0)),
        "sampler": {"type": "multijitter", "sample_count": 64},
        "film": {"type": "hdrfilm", "width": width, "height": width * 2 // 3},
    }
    scene = {"type": "scene", "integrator": {"type": "path", "max_depth": depth}, "camera": camera}
    scene |= {f"thing{number}": thing for number, thing in enumerate(things)}
    loaded = mi.load_dict(scene)
    passes = [np.array(mi.render(loaded, seed=seed)) for seed in range(max(1, samples // 64))]
    return np.asarray(stats.trim_mean(passes, 0.1, axis=0))  # trimming drops the fireflies


def main(samples: int = 768) -> None:
    room, outside = furniture() + brick_wall() + bookcase(), landscape()

    # The picture in the window would block the sun, so the two lights are rendered apart and added.
    # The sun's bounces are left out: they would need ten times the samples.
    view = (-0.2, 1.35, 2.0), (0.0, 1.1, -3.0), 840
    sun = {"type": "directional", "direction": (-0.4, -0.72, 0.9), "irradiance": rgb(200, 175, 140)}
    day = render([*room, sun], *view, samples=64, depth=2)
    day += render([*room, window(outside * 90)], *view, samples)
    header = {"compression": OpenEXR.DWAB_COMPRESSION, "dwaCompressionLevel": 15.0}
    OpenEXR.File(header, {"RGB": day.astype(np.float16)}).write(str(FOLDER / "sunlit_room.exr"))

    lamps = [
        ball((1.85, 1.06, -1.5), 0.07, emitter=glow(rgb(420, 240, 90))),
        ball((-0.4, 1.5, -2.8), 0.035, emitter=glow(rgb(30, 160, 240))),
    ]
    dusk = window(outside * (0.05, 0.08, 0.2))
    night = render([*room, *lamps, dusk], (1.9, 1.25, 0.9), (0.3, 1.05, -3.0), 660, samples)
    mi.Bitmap(night).write(str(FOLDER / "lamplight.hdr"))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
