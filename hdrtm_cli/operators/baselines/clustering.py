"""Tone mapping of patches in the principal components of their clusters (ClusteringTM)."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from hdrtm_cli.arrays import Array, Floats
from hdrtm_cli.bands import each, slices
from hdrtm_cli.config import Settings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.operators.shared import stretch
from hdrtm_cli.scene.model import Scene

SIDE, STRIDE, MEAN_WEIGHT = 7, 2, 0.8
ROUNDS, PRUNING_ROUND, SMALLEST_CLUSTER = 12, 9, 200
SMALLEST_SIDE = 18  # gives the second scale one whole patch
LONGEST_THIN_SIDE = 100_000  # mirroring a thinner picture up to that would pass 2 GiB
CHUNK = 1024  # vectors at a time, so that no second copy of them all is made


def render(scene: Scene, settings: Settings, meter: Meter) -> Rendering:
    """Each 7 × 7 patch of V = ln(10⁶·C + 1) becomes T(x) + (2/π)·arctan(2.4·(m_C − m)) + m′.

    m_C are its channels' means, m their mean, and x the rest. T compresses x in the principal
    components of its cluster. The picture of all m is cut into patches too: m′ = T(z) + 0.8·μ.

    H. Li, X. Jia and L. Zhang, "Clustering Based Content and Color Adaptive Tone Mapping", Computer
    Vision and Image Understanding, 2018. This is the online form with the release's constants; the
    authors' offline tables were not available. K-means starts from evenly spaced patches instead
    of random ones. The result depends on the file's units.

    For comparison only: Li's code may not be adapted for a commercial product without permission.
    """
    height, width = scene.shape
    if min(height, width) < SMALLEST_SIDE and max(height, width) > LONGEST_THIN_SIDE:
        raise FileError(
            Cause.UNSUITABLE,
            f"{width} × {height} is too thin for operator clustering: a picture over "
            f"{LONGEST_THIN_SIDE} pixels long needs {SMALLEST_SIDE} pixels on its shorter "
            "side",
        )
    # K-means amplifies rounding: in float32, some photographs fall under 50 dB from the release.
    v = np.log1p(1e6 * np.moveaxis(scene.rgb, 2, 0).astype(np.float64))
    v /= meter.read("peak", lambda: scene.counted(v.max(axis=0)).max())[0] or 1
    margin = SMALLEST_SIDE if scene.panorama else 0
    v = np.pad(v, ((0, 0), (0, 0), (margin, margin)), "wrap")
    v = np.pad(v, [(0, 0), *((0, max(SMALLEST_SIDE - n, 0)) for n in v.shape[1:])], "symmetric")

    x, channel_means = _to_patches(v)
    m = channel_means.mean(axis=2, keepdims=True)
    z, mu = _to_patches(m[None, :, :, 0, 0, 0])
    _compress(z, clusters=10, gain=1.0)
    new_m = _from_patches(z + MEAN_WEIGHT * mu, m.shape[:2])
    _compress(x, clusters=20, gain=1.6)
    x += 2 / np.pi * np.arctan(2.4 * (channel_means - m)) + new_m[..., None, None]
    tone = _from_patches(x, v.shape[1:])[:height, margin : margin + width]
    return Rendering(stretch(tone, 1, scene, meter))


def _corners(length: int) -> Array:
    return np.append(np.arange(0, length - SIDE, STRIDE), length - SIDE)


def _to_patches(planes: Floats) -> tuple[Floats, Floats]:
    """Patches as rows × columns × channels × 7 × 7 with their means removed, and those means."""
    windows = np.moveaxis(sliding_window_view(planes, (SIDE, SIDE), (1, 2)), 0, 2)
    tops, lefts = map(_corners, planes.shape[1:])
    patches = np.empty((len(tops), len(lefts), *windows.shape[2:]))
    for row, top in zip(patches, tops, strict=True):
        row[:] = windows[top, lefts]
    means = patches.mean(axis=(3, 4), keepdims=True)
    patches -= means
    return patches, means


def _from_patches(patches: Floats, shape: tuple[int, ...]) -> Floats:
    """Put patches back into a height × width × channels picture, averaging where they overlap."""
    tops, lefts = map(_corners, shape)
    covering = (lefts[:, None] + np.arange(SIDE)).ravel()
    across = sparse.eye_array(shape[1], format="csc")[:, covering]
    total = np.zeros((*shape, patches.shape[2]))
    count = np.zeros((*shape, 1))
    for top, row in zip(tops, patches, strict=True):
        strip = across @ row.transpose(0, 3, 2, 1).reshape(len(covering), -1)
        total[top : top + SIDE] += strip.reshape(shape[1], SIDE, -1).swapaxes(0, 1)
        count[top : top + SIDE] += 1
    return total / (count * np.bincount(covering)[:, None])


def _compress(patches: Floats, clusters: int, gain: float) -> None:
    """In place, T(x) = Q·(g/π)·arctan(6·y), where y is Qᵀx with its small entries set to 0."""
    vectors = patches.reshape(-1, patches[0, 0].size)
    labels, centres = _k_means(vectors, clusters)

    def compress_cluster(label: int) -> None:
        centre, members = centres[label], np.flatnonzero(labels == label)
        chunks = [members[part] for part in slices(len(members), CHUNK)]
        scatter = np.zeros((len(centre), len(centre)))
        for chunk in chunks:
            centred = vectors[chunk] - centre
            scatter += centred.T @ centred
        q = np.linalg.eigh(scatter)[1]
        for chunk in chunks:
            y = vectors[chunk] @ q
            size = np.abs(y)
            y *= size > 0.1 * size.max(axis=1, keepdims=True)
            vectors[chunk] = np.arctan(6 * y) @ (gain / np.pi * q.T)

    each(compress_cluster, range(len(centres)))


def _k_means(vectors: Floats, clusters: int) -> tuple[Array, Floats]:
    """Each vector's cluster, and the centres. Small clusters are dropped along the way."""
    count = len(vectors)
    centres = vectors[((np.arange(clusters) + 0.5) * count / clusters).astype(int)]
    chunks = [vectors[part] for part in slices(count, CHUNK)]
    for round_number in range(1, ROUNDS + 1):
        labels = np.concatenate(each(partial(_nearest, centres), chunks))
        membership = sparse.eye_array(len(centres), format="csc")[:, labels]
        sizes = np.bincount(labels, minlength=len(centres))
        centres = membership @ vectors / np.maximum(sizes, 1)[:, None]
        if round_number == PRUNING_ROUND:
            centres = centres[sizes >= min(SMALLEST_CLUSTER, sizes.max())]
    return labels, centres


def _nearest(centres: Floats, vectors: Floats) -> Array:
    return ((centres**2).sum(axis=1) - vectors @ (2 * centres.T)).argmin(axis=1)
