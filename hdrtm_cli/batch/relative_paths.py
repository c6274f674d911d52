"""The relative path from an output's folder to its source's, as a stamp records it.

Pictures get published, and even a relative path may reveal /home/NAME/CLIENT. So each folder's name
is replaced by a short hash, which is enough to find the folder again on the same disk.
"""

import os
from contextlib import suppress
from functools import lru_cache

import xxhash

from hdrtm_cli.formats.stamp import ORIGIN_LENGTH


def hashed_path(output: str, source: str) -> str:
    start, end = (
        os.path.realpath(os.path.dirname(os.path.abspath(one))) for one in (output, source)
    )
    with suppress(ValueError):  # Windows has no relative path to another drive
        end = os.path.relpath(end, start)
    steps = "/".join(name if name in (".", "..") else _hashed(name) for name in end.split(os.sep))
    return steps if len(steps) <= ORIGIN_LENGTH else xxhash.xxh3_64_hexdigest(steps.encode())


@lru_cache(256)
def resolve(folder: str, steps: str) -> list[str]:
    """The folders that a hashed path leads to: none if they have gone, and rarely two."""
    places = [os.path.realpath(folder)]
    for step in steps.split("/")[:ORIGIN_LENGTH]:
        places = [path for place in places[:4] for path in _matching_folders(step, place)]
    return places


def _matching_folders(step: str, place: str) -> list[str]:
    if step in (".", ".."):
        return [os.path.normpath(os.path.join(place, step))]
    with suppress(OSError):
        return [os.path.join(place, name) for name in os.listdir(place) if _hashed(name) == step]
    return []


def _hashed(name: str) -> str:
    return xxhash.xxh3_64_hexdigest(os.fsencode(os.path.normcase(name)))[:7]
