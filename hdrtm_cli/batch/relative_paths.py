"""The way from an output's folder to its source's, as a stamp records it.

Pictures get published, and even a relative path may spell out /home/NAME/CLIENT. So each folder's
name is a short hash, which is enough to follow the trail on the disk where it was laid.
"""

import os
from contextlib import suppress
from functools import lru_cache

import xxhash

from hdrtm_cli.formats.stamp import ORIGIN_LENGTH


def _steps(start: str, end: str) -> str:
    start, end = os.path.realpath(start), os.path.realpath(end)
    with suppress(ValueError):  # Windows has no relative path to another drive
        end = os.path.relpath(end, start)
    steps = "/".join(name if name in (".", "..") else _hashed(name) for name in end.split(os.sep))
    return steps if len(steps) <= ORIGIN_LENGTH else xxhash.xxh3_64_hexdigest(steps.encode())


def trail(output: str, source: str) -> str:
    return _steps(*(os.path.dirname(os.path.abspath(path)) for path in (output, source)))


@lru_cache(256)
def follow(folder: str, steps: str) -> list[str]:
    """The folders that a trail leads to from `folder`: none if they have gone, and rarely two."""
    places = [os.path.realpath(folder)]
    for step in steps.split("/")[:ORIGIN_LENGTH]:
        places = [path for place in places[:4] for path in _taking(step, place)]
    return places


def _taking(step: str, place: str) -> list[str]:
    if step in (".", ".."):
        return [os.path.normpath(os.path.join(place, step))]
    with suppress(OSError):
        return [os.path.join(place, name) for name in os.listdir(place) if _hashed(name) == step]
    return []


def _hashed(name: str) -> str:
    return xxhash.xxh3_64_hexdigest(os.fsencode(os.path.normcase(name)))[:7]
