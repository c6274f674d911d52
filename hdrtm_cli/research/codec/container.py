"""The codec's file, version 1. Every later release must still read it."""

import struct
import zlib

import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.config import QP_RANGE, Settings
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.decoded import check_size
from hdrtm_cli.research.codec import model
from hdrtm_cli.research.codec.model import FREQUENCY, LARGEST_LEVEL, Coded
from hdrtm_cli.research.codec.symbols import SymbolReader, SymbolWriter, damaged
from hdrtm_cli.research.sparse.patches import grid_shape

MAGIC, VERSION = b"\x89HTM\r\n\x1a\n", 1
HEADER = struct.Struct("<8sHIIBH")  # magic, version, width, height, QP, atoms
PLACES, MOST_ATOMS = 8, 256


def pack(coded: Coded) -> bytes:
    writer = SymbolWriter()
    writer.put(_dpcm(coded.means, grid_shape(coded.height, coded.width)), signed=True)
    writer.put(coded.atoms, _frequencies(len(coded.atoms)), signed=True)

    present = coded.levels != 0
    counts = present.sum(axis=1)
    writer.put(counts)
    writer.put(coded.delta_qp[counts > 0], counts[counts > 0], signed=True)
    writer.put(coded.support[present], _is_first(present))
    writer.put(coded.levels[present], _level_contexts(present), signed=True)

    for blocks in coded.chroma:
        grid = grid_shape(*model.chroma_shape(coded.height, coded.width))
        writer.put(_dpcm(blocks[:, 0], grid), signed=True)
        busy = blocks[:, 1:].any(axis=1)
        writer.put(busy)
        writer.put(blocks[busy, 1:], _frequencies(int(busy.sum()))[:, 1:], signed=True)

    header = HEADER.pack(MAGIC, VERSION, coded.width, coded.height, coded.qp, len(coded.atoms))
    body = header + writer.finish()
    return body + zlib.crc32(body).to_bytes(4, "little")


def unpack(data: bytes, settings: Settings) -> Coded:
    width, height, qp, atom_count = _checked_header(data, settings)
    reader = SymbolReader(data[HEADER.size : -4])
    means = _read_dpcm(reader, grid_shape(height, width))
    atoms = reader.get(64 * atom_count, model.ATOM_UNIT, _frequencies(atom_count), signed=True)

    counts = reader.get(len(means), PLACES)
    coded, present = counts > 0, np.arange(PLACES) < counts[:, None]
    delta_qp, total = np.zeros_like(counts), int(counts.sum())
    support, levels = np.zeros((2, *present.shape), np.int64)
    delta_qp[coded] = reader.get(int(coded.sum()), model.MOST_DELTA_QP, counts[coded], signed=True)
    support[present] = reader.get(total, atom_count - 1, _is_first(present))
    levels[present] = reader.get(total, LARGEST_LEVEL, _level_contexts(present), signed=True)

    grid = grid_shape(*model.chroma_shape(height, width))
    chroma = np.zeros((2, grid[0] * grid[1], 64), np.int64)
    for blocks in chroma:
        blocks[:, 0] = _read_dpcm(reader, grid)
        busy = reader.get(len(blocks), 1) == 1
        contexts = _frequencies(int(busy.sum()))[:, 1:]
        values = reader.get(contexts.size, LARGEST_LEVEL, contexts, signed=True)
        blocks[busy, 1:] = values.reshape(contexts.shape)
    return Coded(width, height, qp, means, atoms.reshape(-1, 64), support, levels, delta_qp, chroma)


def _checked_header(data: bytes, settings: Settings) -> tuple[int, int, int, int]:
    if not data.startswith(MAGIC):
        raise FileError(Cause.NOT_A_PICTURE, "not a file of hdrtm's codec")
    if len(data) < HEADER.size + 4:
        raise FileError(Cause.DAMAGED, "the file is truncated")
    _, version, width, height, qp, atom_count = HEADER.unpack_from(data)
    if version > VERSION:
        raise FileError(
            Cause.UNSUPPORTED,
            f"format version {version} is newer than this hdrtm reads",
            remedy="upgrade it",
        )
    if zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "little"):
        raise FileError(Cause.DAMAGED, "the checksum is wrong: the file is truncated or damaged")
    check_size(width, height, settings)
    if version < 1 or not (QP_RANGE[0] <= qp <= QP_RANGE[1] and 0 < atom_count <= MOST_ATOMS):
        raise damaged()
    return width, height, qp, atom_count


def _dpcm(values: Array, grid: tuple[int, int]) -> Array:
    """DPCM: each value less its left neighbour, or in the first column the one above."""
    plane = values.reshape(grid)
    differences = np.diff(plane, axis=1, prepend=0)
    differences[1:, 0] -= plane[:-1, 0]
    return differences


def _read_dpcm(reader: SymbolReader, grid: tuple[int, int]) -> Array:
    differences = reader.get(grid[0] * grid[1], LARGEST_LEVEL, signed=True).reshape(grid)
    differences[:, 0] = differences[:, 0].cumsum()
    return differences.cumsum(axis=1).ravel()


def _frequencies(blocks: int) -> Array:
    return np.broadcast_to(FREQUENCY, (blocks, 64))


def _is_first(present: Array) -> Array:
    return np.nonzero(present)[1] == 0


def _level_contexts(present: Array) -> Array:
    """Each level's context: its position in the patch, and the number of levels after it."""
    patch, place = np.nonzero(present)
    return PLACES * np.minimum(place, 2) + present.sum(axis=1)[patch] - place - 1
