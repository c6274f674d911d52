"""Cards as people keep them: with copies, edits, our own outputs, and many single photographs."""

import json
import os
import weakref
from contextlib import nullcontext
from pathlib import Path

import pytest
from PIL import Image

import cards
from cards import AUTO, BRACKET, MANUAL
from exposures import STOPS, shaken, shot, world, write_set
from hdrtm_cli.batch import grouping, workers
from hdrtm_cli.batch.attempts import WorkerLost, attempt
from hdrtm_cli.config import Settings
from inline import hdrtm, refusal, tree

HERE, THERE = world(0, 72, 96), world(1, 72, 96)[::-1, ::-1]
CARD = Path("card")


def plan(*flags):
    """The names of the files that each picture would be made from."""
    rows = hdrtm("map", CARD, "--brackets", "--dry-run", *flags).stdout.splitlines()
    cells = [row.split("\t") for row in rows]
    return sorted([Path(path).name for path in row[3:] or row[1:2]] for row in cells)


def edit(path, name, keep_exif=True):
    with Image.open(path) as picture:
        exif = picture.info["exif"] if keep_exif else b""
        picture.point(lambda code: 255 * (code / 255) ** 0.8).save(CARD / name, exif=exif)


def add_photograph(number, view, stops, second, **tags):
    CARD.mkdir(exist_ok=True)
    exif = cards.tags(stops, second, **tags)
    Image.fromarray(shot(view, stops)).save(CARD / f"IMG_{number}.JPG", quality=95, exif=exif)


FRAMES = ["IMG_0.JPG", "IMG_1.JPG", "IMG_2.JPG"]


@pytest.mark.parametrize(
    "name",
    [
        "IMG_1-edited.JPG",
        "IMG_1 (1).JPG",
        "IMG_1(2).jpg",
        "IMG_1 copy 2.JPG",
        "IMG_1 - Kopie.JPG",
        "IMG_1-Enhanced-NR.png",
        "IMG_1-2.jpg",
        "IMG_1~2.jpg",
        "IMG_1_for_print.jpg",
        "IMG_E1.JPG",
        "Copy of IMG_1.JPG",
    ],
)
@pytest.mark.parametrize("keep_exif", [True, False])
def test_a_copy_neither_breaks_its_set_nor_joins_it(name, keep_exif):
    edit(write_set(CARD, HERE)[1], name, keep_exif)
    assert plan() == plan("--group", 3) == sorted([FRAMES, [name]])
    assert plan("--group", "all") == [FRAMES]


def test_the_edits_of_a_whole_set_are_a_set():
    edits = [name.replace(".", "-Edit.") for name in FRAMES]
    for path, name in zip(write_set(CARD, HERE), edits, strict=True):
        edit(path, name)
    assert plan() == [edits, FRAMES]


@pytest.mark.parametrize("stated", [True, False])
def test_frames_that_are_named_like_copies_are_a_set(stated):
    names = ["room (1).jpg", "room (2).jpg", "room.jpg"]
    for path, name in zip(write_set(CARD, HERE, stated=stated), names, strict=True):
        os.rename(path, CARD / name)
    assert plan() == [names]


@pytest.mark.parametrize(
    ("stops", "last_pause", "tags"),
    [
        ((2, 0, -2, -2), 1, {"mode": MANUAL}),
        ((2, 0, -2, -2), 20, {"mode": MANUAL}),
        ((0, -3, -6, -9, -9), 1, {"mode": MANUAL}),
        ((0, 2, -2, -2), 1, {"mode": BRACKET}),
    ],
)
@pytest.mark.parametrize("sets", [1, 2])
def test_a_last_frame_that_repeats_its_neighbour_stays_in_its_set(stops, last_pause, tags, sets):
    for number, own in enumerate(stops * sets):
        which, place = divmod(number, len(stops))
        second = 60 * which + place + (last_pause if place == len(stops) - 1 else 0)
        add_photograph(number, HERE, own, second, bias=own, **tags)
    assert [len(frames) for frames in plan()] == [len(stops)] * sets


def test_plain_singles_are_counted_and_only_a_near_miss_is_warned_of():
    write_set(CARD, HERE)
    for number in range(3, 7):
        add_photograph(number, world(number, 72, 96), number % 2, 20 * number, mode=AUTO, bias=0)
    add_photograph(7, THERE, 0, 300, mode=MANUAL)
    add_photograph(8, shaken(THERE, 5, 0), 2, 500, mode=MANUAL)
    said = hdrtm("merge", CARD, "-o", "out", "--report", "run.json").stderr
    warned = [line.split()[2] for line in said.splitlines() if "warning" in line]
    assert warned == [f"{CARD / name}:" for name in ("IMG_7.JPG", "IMG_8.JPG")]
    assert "9 files: 3 in 1 set, 6 in no set" in said
    assert len(json.loads(Path("run.json").read_text())["singles"]) == 6
    assert "6 photographs in no set" in hdrtm("merge", CARD, "--dry-run").stderr
    assert "IMG_4.JPG: in no set" in hdrtm("merge", CARD, "--dry-run", "-v").stderr


@pytest.mark.parametrize("format", ["exr", "hdr", "tif"])
@pytest.mark.parametrize("output", [[], ["-o", CARD / "hdr"]])
def test_a_merged_file_is_mapped_only_without_its_set(format, output):
    frames = write_set(CARD, HERE)
    hdrtm("merge", CARD, "--format", format, *output)
    assert plan("-r") == [FRAMES]
    for frame in frames:
        os.remove(frame)
    assert plan("-r") == [[f"IMG_0.{format}"]]


@pytest.mark.parametrize(
    "command",
    [["map", "--brackets"], ["map", "--brackets", "--format=jpg"], ["merge", "--format=tif"]],
)
def test_an_output_that_was_given_a_rating_is_no_frame(command):
    write_set(CARD, HERE)
    hdrtm(*command, CARD)
    (output,) = tree(CARD).keys() - set(FRAMES)
    with open(CARD / output, "ab") as file:
        file.write(b"<xmp:Rating>5</xmp:Rating>")
    assert plan("-o", "out") == plan("-o", "out", "--group", "all") == [FRAMES]


@pytest.mark.parametrize("reference", ["3", "IMG_2.JPG", "img_2", CARD / "IMG_2.JPG"])
def test_the_reference_can_be_chosen(reference):
    write_set(CARD, HERE)
    said = hdrtm("merge", CARD, "-o", "out", "--reference", reference, "-v").stderr
    assert list(tree("out")) == ["IMG_2.exr"] and "IMG_2.JPG: +0.00 EV, the reference" in said


@pytest.mark.parametrize("reference", ["0", "4", "IMG_9.JPG"])
def test_a_reference_that_is_no_frame_is_refused(reference):
    write_set(CARD, HERE)
    assert "reference" in refusal("merge", CARD, "--reference", reference, status=2)


def test_a_long_time_lapse_holds_few_thumbnails(monkeypatch):
    for number in range(60):
        add_photograph(number, HERE, (0, -2, 2)[number % 3], number + number // 3 * 5, mode=MANUAL)
    loaded, most_held, read_thumbnail = [], [0], grouping.read_thumbnail

    def counting(*arguments, **options):
        thumbnail = read_thumbnail(*arguments, **options)
        loaded.append(weakref.ref(thumbnail))
        most_held[0] = max(most_held[0], sum(held() is not None for held in loaded))
        return thumbnail

    monkeypatch.setattr(grouping, "read_thumbnail", counting)
    found = grouping.group_frames([str(path) for path in CARD.iterdir()], Settings())
    assert len(found.sets) == 20 and most_held[0] <= 20


@pytest.mark.parametrize("first_set", [STOPS, ()])
def test_thumbnails_are_decoded_in_workers_and_a_crash_costs_one_file(monkeypatch, first_set):
    write_set(CARD, HERE, first_set)
    write_set(CARD, THERE, first=3, second=20)
    add_photograph(6, HERE[:64], 0, 50)
    in_worker, read_thumbnail = [False], grouping.read_thumbnail

    class Crash(BaseException):
        pass

    def fragile(path, *arguments, **options):
        assert in_worker[0]
        if "IMG_5" in path:
            raise Crash
        return read_thumbnail(path, *arguments, **options)

    def dispatch(task, numbered):
        for index, item in numbered:
            in_worker[0] = True
            try:
                tried = attempt(task, item)
            except Crash:
                raise WorkerLost from None
            finally:
                in_worker[0] = False
            yield index, tried

    monkeypatch.setattr(grouping, "read_thumbnail", fragile)
    monkeypatch.setattr(workers, "_open_pool", lambda *_: nullcontext(dispatch))
    said = hdrtm("map", CARD, "--brackets", "-c", "linear", "-o", "out", status=1).stderr
    assert "IMG_5.JPG: " in said and f"{len(first_set) + 2} in " in said
    assert "1 single, 1 failed" in said
