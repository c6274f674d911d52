"""The contact sheet of `map --html`, in a real browser."""

from contextlib import chdir

import imagecodecs
import numpy as np
import pytest

from hdrtm_cli.batch.pages import data_in
from inline import hdrtm
from support import psnr, read_png, textured_scene, write_pfm, write_png

MARKUP = "<img src=x onerror=alert(1)> #%é"


def previews(folder):
    return {path: path.stat().st_mtime_ns for path in (folder / "sheet_files").iterdir()}


def run_map(folder, *arguments, status=0):
    with chdir(folder):
        return hdrtm("map", *arguments, "--html", "sheet.html", status=status)


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """A batch of TIFFs, run again after one more file came; one is bad, and one is repaired."""
    folder, scene = tmp_path_factory.mktemp("night"), textured_scene()
    scene[3, 3] = np.nan
    write_pfm(folder / "in/repaired.pfm", scene)
    run_map(folder, "in", "-o", "out", "--format", "tif")
    before = previews(folder)
    write_pfm(folder / f"in/{MARKUP}.pfm", textured_scene(seed=1))
    (folder / "in/zero.exr").touch()
    write_png(folder / "in/snapshot.png", np.zeros((2, 2, 3)))
    run_map(folder, "in", "-o", "out", "--format", "tif", status=1)
    assert before.items() < previews(folder).items()
    return folder


@pytest.mark.parametrize("width", [375, 1440])
def test_trouble_comes_first_and_up_to_date_pictures_keep_their_warnings(page, night, width):
    page.set_viewport_size({"width": width, "height": 700})
    page.goto((night / "sheet.html").as_uri())
    failed, repaired, fine = page.locator(".card").all_text_contents()
    assert "zero.exr" in failed and "the file is empty" in failed
    assert "repaired.pfm" in repaired and "up to date" in repaired and "NaN" in repaired
    assert fine == f"{MARKUP}.pfm"
    assert page.inner_text("#general") == "1 passed over: an SDR PNG image"
    assert page.evaluate("document.documentElement.scrollWidth") == width

    for key in ("ArrowRight", "Enter", "ArrowRight"):
        page.keyboard.press(key)
    assert MARKUP in page.inner_text("#viewer-title") and not page.is_visible("#divider")
    page.wait_for_function("document.querySelector('#left-picture').naturalWidth === 64")
    page.keyboard.press("Escape")
    page.click("text=Warnings 1")
    assert page.locator(".card").count() == 1


@pytest.mark.parametrize("flags", [["--format", "jxl"], ["--format", "png", "--hdr"]])
def test_what_a_browser_may_not_show_gets_a_preview_like_the_picture(tmp_path, flags):
    source = write_pfm(tmp_path / "a.pfm", textured_scene())
    hdrtm("map", source, "-o", tmp_path / "plain.png")
    run_map(tmp_path, source, *flags)
    (file,) = data_in(tmp_path / "sheet.html")["files"]
    preview = imagecodecs.jpeg_decode((tmp_path / file["picture"]).read_bytes())
    assert psnr(preview, read_png(tmp_path / "plain.png"), 255) > 27
    assert file["hdr"] == ("--hdr" in flags)


def test_a_file_in_a_previews_place_is_kept(tmp_path):
    source = write_pfm(tmp_path / "a.pfm", textured_scene())
    run_map(tmp_path, source)
    (thumbnail,) = previews(tmp_path)
    thumbnail.write_text("mine")
    assert "not written by hdrtm" in run_map(tmp_path, source, status=1).stderr
    (file,) = data_in(tmp_path / "sheet.html")["files"]
    assert thumbnail.read_text() == "mine" and "no preview" in file["warnings"][0]


@pytest.mark.parametrize("width", [375, 1440])
def test_variants_stand_side_by_side_and_each_offers_its_entry(page, tmp_path, width):
    for name in ("it's &lt.pfm", "b.pfm"):
        write_pfm(tmp_path / "in" / name, textured_scene())
    run_map(tmp_path, "in", "-o", "out", "--vary", "exposure=-1,0,1")
    page.set_viewport_size({"width": width, "height": 900})
    page.goto((tmp_path / "sheet.html").as_uri())
    row = page.locator("section", has_text="it's &lt.pfm")
    boxes = [card.bounding_box() for card in row.locator(".card").all()]
    assert len(boxes) == 3 and boxes[0]["y"] == boxes[1]["y"] and boxes[0]["x"] < boxes[1]["x"]
    assert page.evaluate("document.documentElement.scrollWidth") == width

    row.get_by_role("button", name="Copy").nth(2).click()
    page.wait_for_selector("text=/^(Copied|Selected)$/")
    (tmp_path / "look.yaml").write_text(f"pictures:\n  {page.evaluate('`${getSelection()}`')}\n")
    run_map(tmp_path, "in", "-o", "final", "-c", "look.yaml")
    chosen, final = "out/it's &lt-exposure_1.png", "final/it's &lt.png"
    assert (read_png(tmp_path / chosen) == read_png(tmp_path / final)).all()

    row.get_by_role("button", name="Open exposure=1").click()
    assert page.input_value("#left") == "exposure=1" and page.is_visible("#divider")
