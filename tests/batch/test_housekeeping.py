"""A NAS, an operating system and a photo program keep folders that hold no inputs."""

from pathlib import Path

import pytest

from inline import hdrtm
from support import real

HOUSEKEEPING = [
    "@eaDir/a.pfm",
    "day/@eaDir",
    "#recycle",
    "@Recycle",
    "$Recycle.Bin/S-1-5-21",
    "System Volume Information",
    "__MACOSX",
    "Catalog Previews.lrdata/0",
]


def planned(*arguments):
    """The inputs that would be mapped, and the messages."""
    result = hdrtm("map", *arguments, "--dry-run")
    paths = [Path(row.split("\t")[1]).as_posix() for row in result.stdout.splitlines()]
    return paths, result.stderr


def test_a_search_leaves_them_out_as_it_does_hidden_folders(scenes):
    scenes("a", "recycle/b", "@home/c", *(f"{folder}/x.pfm" for folder in HOUSEKEEPING))
    assert planned("in", "-r") == (["in/@home/c.pfm", "in/a.pfm", "in/recycle/b.pfm"], "")


@pytest.mark.parametrize("inputs", [["in/**/*.pfm"], ["in/*", "-r"], ["in/a.pfm", "in/#recycle"]])
def test_a_wildcard_that_reaches_one_is_warned_of(inputs, scenes):
    scenes("a", "#recycle/b")
    paths, said = planned(*inputs)
    assert paths == ["in/a.pfm"] and "deleted files in #recycle" in said


@pytest.mark.parametrize("name", ["in/#recycle", "in/#recycle/b.pfm"])
def test_one_that_is_named_alone_is_read(name, scenes):
    scenes("a", "#recycle/b")
    assert planned(name) == (["in/#recycle/b.pfm"], "")


def test_a_photo_library_is_searched_only_if_it_is_named(scenes):
    scenes("a", "Photos.photoslibrary/originals/b.pfm")
    paths, said = planned("in", "-r")
    assert paths == ["in/a.pfm"] and "Photos.photoslibrary: passed over" in said
    assert planned("in/Photos.photoslibrary", "-r")[0] == [
        "in/Photos.photoslibrary/originals/b.pfm"
    ]


def test_a_synology_share_gives_one_picture():
    paths, said = planned(real("data/cameras/nas_folders"), "-r", "--brackets", "-o", "out")
    assert len(paths) == 1 and said == ""
