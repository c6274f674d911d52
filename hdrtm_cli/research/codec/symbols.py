"""Range coding of integer arrays, each with frequency tables of its own."""

import zlib
from typing import Any

import numpy as np

from hdrtm_cli.arrays import Array
from hdrtm_cli.errors import Cause, FileError, HdrtmError

try:
    import constriction
except ModuleNotFoundError:
    raise HdrtmError(
        Cause.MISSING_LIBRARY,
        "the codec needs constriction, which has no wheel for ARM Linux and some other systems",
        remedy="with Rust installed, pip install 'constriction==0.5.*' builds it",
    ) from None

LARGEST_TABLES = 4 << 20


def damaged() -> FileError:
    return FileError(Cause.DAMAGED, "the file is damaged")


def _model(table: bytes) -> Any:
    """A table holds a byte for each symbol, whose square is the symbol's weight."""
    weights = np.frombuffer(table, np.uint8).astype(np.float64) ** 2
    if not weights.any():
        raise damaged()
    return constriction.stream.model.Categorical(np.append(weights, 0), perfect=False)


class SymbolWriter:
    def __init__(self) -> None:
        self._tables = bytearray()
        self._coder = constriction.stream.queue.RangeEncoder()

    def put(self, values: Array, contexts: Array | None = None, signed: bool = False) -> None:
        """Encode with one frequency table per context. The reader needs the same contexts."""
        symbols = np.where(values < 0, -2 * values - 1, 2 * values) if signed else values
        if contexts is None:
            contexts = np.zeros(symbols.shape, int)
        self._tables += symbols.size.to_bytes(4, "little")
        for context in np.unique(contexts):
            group = symbols[contexts == context].astype(np.int32)
            roots = np.sqrt(np.bincount(group))
            table = np.ceil(roots * min(1, 254 / roots.max())).astype(np.uint8).tobytes()
            self._tables += len(table).to_bytes(2, "little") + table
            self._coder.encode(group, _model(table))

    def finish(self) -> bytes:
        tables = zlib.compress(self._tables, 9)
        words = self._coder.get_compressed().astype("<u4").tobytes()
        return len(tables).to_bytes(4, "little") + tables + words


class SymbolReader:
    def __init__(self, data: bytes) -> None:
        end = 4 + int.from_bytes(data[:4], "little")
        try:
            self._tables = memoryview(zlib.decompressobj().decompress(data[4:end], LARGEST_TABLES))
            words = np.frombuffer(data[end:], "<u4").astype(np.uint32)
        except (zlib.error, ValueError):
            raise damaged() from None
        self._coder = constriction.stream.queue.RangeDecoder(words)

    def get(
        self, count: int, largest: int, contexts: Array | None = None, signed: bool = False
    ) -> Array:
        """Decode `count` values. A magnitude above `largest` means that the file is damaged."""
        if int.from_bytes(self._take(4), "little") != count:
            raise damaged()
        symbols = np.zeros(count, np.int64)
        contexts = np.zeros(count, np.int8) if contexts is None else contexts.ravel()
        for context in np.unique(contexts):
            model = _model(self._take(int.from_bytes(self._take(2), "little")))
            members = contexts == context
            try:
                symbols[members] = self._coder.decode(model, int(members.sum()))
            except AssertionError:  # how the library reports words that no encoder writes
                raise damaged() from None
        values = np.where(symbols % 2, -(symbols + 1) // 2, symbols // 2) if signed else symbols
        if np.abs(values).max(initial=0) > largest:
            raise damaged()
        return values

    def _take(self, size: int) -> bytes:
        if size > len(self._tables):
            raise damaged()
        taken, self._tables = self._tables[:size], self._tables[size:]
        return bytes(taken)
