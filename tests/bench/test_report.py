"""The report, in a real browser."""

import json
from contextlib import chdir
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

from hdrtm_cli.batch import pages
from hdrtm_cli.batch.guard import Guard
from hdrtm_cli.research.bench.differences import paired_differences
from hdrtm_cli.research.bench.report import with_views, write_report
from hdrtm_cli.research.bench.results import Cell
from hdrtm_cli.research.bench.scoring import Pair
from inline import hdrtm
from platforms import legal_name
from support import formula_scene, simple_curve, textured_scene, write_pfm, write_png

MARKUP = legal_name('=<img src=x onerror=alert(1)> "a,b" <!--<script> {{data}} #%é')
both_widths = pytest.mark.parametrize("width", [375, 1440])


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Two scenes by a dark operator and a light one, in a folder that has since been moved."""
    folder, scene = tmp_path_factory.mktemp("report"), formula_scene()
    for name, copies in {"a": 1, "wide": 2}.items():
        rgb = np.tile(scene, (1, copies, 1))
        write_pfm(folder / f"hdr/{name}.pfm", rgb)
        write_png(folder / f"dark/{name}.png", simple_curve(rgb) / 4)
        write_png(folder / MARKUP / f"{name}.png", 0.75 + simple_curve(rgb) / 4)
    with chdir(folder):
        hdrtm("evaluate", "hdr", "dark", MARKUP, "--html", "made/my #1.html")
    return ((folder / "made").rename(folder / "moved") / "my #1.html").as_uri()


@pytest.fixture(scope="module")
def timed_report(tmp_path_factory):
    """As bench would write it, with chosen figures and no pictures."""
    path = str(tmp_path_factory.mktemp("timed") / "index.html")
    figures = {
        "slow": {"tmqi": 0.95, "nlpd": 0.3, "process_seconds": 10},
        "fast": {"tmqi": 0.80, "nlpd": 0.2, "process_seconds": 0.5},
        "broken": {},
        "an operator with a very long name": {"tmqi": 0.90, "nlpd": 0.2, "process_seconds": 9},
    }
    guard = Guard()
    pairs = with_views([Pair("a.hdr", name, "a", name) for name in figures], path, guard)
    cells = [Cell(pair, own) for pair, own in zip(pairs, figures.values(), strict=True)]
    cells[2].error = "no licence"
    write_report(cells, pages.permit(path, guard))
    return f"{Path(path).as_uri()}#scores"


def visit(page, address, width=1440):
    page.set_viewport_size({"width": width, "height": 700})
    page.goto(address)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def in_view(page, selector):
    box, window = page.locator(selector).first.bounding_box(), page.viewport_size
    across = box["x"] >= 0 and box["x"] + box["width"] <= window["width"]
    return across and box["y"] >= 0 and box["y"] + box["height"] <= window["height"]


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def await_pictures(page):
    page.wait_for_function("!document.querySelector('#frame .loading')")


def dark_share(page):
    """Of the wipe's columns, as the browser painted them."""
    await_pictures(page)
    pixels = imagecodecs.png_decode(page.screenshot(clip=page.locator("#frame").bounding_box()))
    return np.mean(np.median(pixels[..., 0], axis=0) < 128)


def labels(page):
    return [page.inner_text(name) for name in ("#viewer-title", "#left-tag", "#right-tag")]


@both_widths
def test_it_opens_on_pictures_that_lead_to_a_labelled_wipe(page, report, width):
    visit(page, report, width)
    page.wait_for_function("document.querySelector('.print img').naturalWidth === 300")
    assert in_view(page, ".print") and fits(page)
    page.click(".print")
    assert labels(page) == ["a", "dark", MARKUP]
    assert dark_share(page) == pytest.approx(0.5, abs=0.03)
    assert all(in_view(page, part) for part in ("#frame", "#left", "#right", "#zoom", "#close"))

    box = page.locator("#frame").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.2, box["y"] + 50)
    page.mouse.up()
    assert dark_share(page) == pytest.approx(0.2, abs=0.03)
    page.go_back()
    page.wait_for_selector("#viewer", state="hidden")
    assert page.url == report


def test_the_viewer_from_the_keyboard(page, report):
    visit(page, report, 375)
    press(page, "ArrowRight", "ArrowRight", "Enter")
    assert labels(page) == ["a", MARKUP, "dark"]
    press(page, "x", "ArrowRight", *"....")
    assert labels(page) == ["wide", "dark", MARKUP]
    assert dark_share(page) == pytest.approx(0.7, abs=0.03)

    def boxes():
        return [page.locator(f"#{side}-picture").bounding_box() for side in ("left", "right")]

    assert boxes()[0]["width"] == 375
    press(page, "z", "Shift+ArrowRight")
    assert boxes()[0] == boxes()[1]
    assert (boxes()[0]["width"], boxes()[0]["x"]) == (600, 375 - 600)

    picture = page.get_attribute("#left-picture", "src")
    press(page, "f", "ArrowDown")
    await_pictures(page)
    assert page.get_attribute("#left-picture", "src") != picture
    assert labels(page)[2] == "Linear source"
    press(page, "Escape")
    page.wait_for_function("document.activeElement === document.querySelectorAll('.print')[2]")


@both_widths
def test_the_table_sorts_and_marks_the_best(page, timed_report, width):
    visit(page, timed_report, width)

    def order_after(heading):
        page.locator("#by-operator").get_by_role("button", name=heading, exact=True).press("Enter")
        return [name[:2] for name in page.locator("#by-operator tbody th").all_text_contents()]

    assert order_after("TMQI") == ["sl", "an", "fa", "br"]
    assert order_after("TMQI") == ["fa", "an", "sl", "br"]
    assert order_after("Process s") == ["fa", "an", "sl", "br"]  # as numbers: 9 is before 10
    assert order_after("Operator") == ["an", "br", "fa", "sl"]
    best = page.locator("#by-operator .best").all_text_contents()
    assert best == ["0.2000", "0.2000", "0.500", "0.9500", "0.9500"]
    page.select_option("#metric", "process_seconds")
    assert page.locator("#by-scene .best").all_text_contents() == ["0.500"]

    names = {one.text_content()[:2]: one.bounding_box() for one in page.locator(".name").all()}
    assert sorted(names, key=lambda name: names[name]["y"]) == ["sl", "an", "fa"]
    assert fits(page) and all(0 <= box["x"] <= width - box["width"] for box in names.values())


@both_widths
def test_blind_rating_names_nobody_and_has_next_by_the_scores(page, report, width):
    visit(page, f"{report}#rate", width)
    assert fits(page) and in_view(page, "#next") and not page.locator("a:visible").count()
    page.locator(".scale").last.get_by_label("4").check()
    page.locator("#candidates").evaluate("all => all.scrollIntoView(false)")
    scale, button = page.locator(".scale").last.bounding_box(), page.locator("#next").bounding_box()
    assert in_view(page, "#next") and 0 < button["y"] - scale["y"] < 120
    press(page, "z")
    assert labels(page) == ["Scene 1", "Picture 2", "Picture 1"]
    drawn = "".join(
        page.locator("body > :not(script)").evaluate_all("a => a.map(e => e.innerHTML)")
    )
    assert "dark" not in drawn and "onerror" not in drawn and not page.is_visible("#maps")


def test_ratings_from_the_keyboard_survive_a_reload_and_reach_the_command(page, report, tmp_path):
    visit(page, report)
    page.click(".print")
    dark = page.get_attribute("#left-picture", "src")
    page.go_back()
    page.click("text=Rate blind")
    page.wait_for_selector("#rate-view")
    for picture in page.locator("#candidates img").evaluate_all("a => a.map(e => e.src)"):
        press(page, *("2." if picture.endswith(dark) else "7"), "Enter")
    press(page, "5", "0")
    page.reload()
    assert page.inner_text("#progress") == "Scene 2 of 2; 2 of 4 pictures rated"
    page.click("#previous")
    assert page.locator(".scale :checked").count() == 3

    with page.expect_download() as download:
        page.press("#save", "Enter")
    download.value.save_as(tmp_path / "ratings.csv")
    assert f",\"'{MARKUP[:5]}" in (tmp_path / "ratings.csv").read_text("utf-8")
    rows = json.loads(hdrtm("evaluate", "--ratings", tmp_path / "ratings.csv", "--json").stdout)
    assert {row["operator"]: row["mean"] for row in rows} == {"dark": 2.5, MARKUP: 7}
    assert len(set(page.evaluate("Array.from({length: 200}, () => shuffled(3).join())"))) == 6


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """A sweep in which one value is from an earlier run, and the results that its page shows."""
    folder = tmp_path_factory.mktemp("sweep")
    for seed in (0, 1):
        write_pfm(folder / f"hdr/{MARKUP}{seed}.pfm", textured_scene(seed=seed))
    flags = "hdr", "-o", "out", "-c", "reinhard", "--repeats", 1, "--metric", "nlpd", "--json"
    with chdir(folder):
        hdrtm("bench", *flags, "--vary", "key=0.1")
        results = json.loads(hdrtm("bench", *flags, "--vary", "key=1,0.01,0.1").stdout)
    return (folder / "out/index.html").as_uri(), results


@both_widths
def test_a_sweep_is_plotted_against_its_values(page, sweep, width):
    address, results = sweep
    visit(page, f"{address}#scores", width)
    points = page.get_by_role("img", name="NLPD against key").locator("circle").all()
    x, y = np.array([[point.bounding_box()[axis] for point in points] for axis in "xy"])
    scores = {row["varied"]["key"]: row["nlpd"] for row in results["operators"]}
    assert x[0] < x[1] == pytest.approx((x[0] + x[2]) / 2, abs=1)  # a logarithmic axis
    assert np.corrcoef(y, [scores[key] for key in (0.01, 0.1, 1)])[0, 1] < -0.9999
    assert fits(page)
    earlier = page.locator("#by-operator tbody tr", has_text="†").locator("th")
    assert earlier.all_text_contents() == ["reinhard key=0.1"]
    assert "† Times from an earlier run: reinhard key=0.1." in page.inner_text("#notes")


@both_widths
def test_the_setup_says_what_was_run(page, sweep, width):
    address, results = sweep
    visit(page, address, width)
    page.click("nav >> text=Setup")
    page.wait_for_selector("#setup-view")
    assert page.locator("#settings tbody tr > *").all_text_contents() == ["key", "1", "0.01", "0.1"]
    page.check("#all-settings")
    assert page.locator("#settings tbody tr").count() == len(results["operators"][0]["settings"])
    assert "hdrtm map -c reinhard --set=key=0.01" in page.inner_text("#commands")
    hashes = [text for scene in results["scenes"] for text in (scene["hdr"], scene["sha256"])]
    assert page.locator("#hashes tbody tr > *").all_text_contents() == hashes and fits(page)


def test_differences_show_their_intervals(page, tmp_path):
    base = np.linspace(0.6, 0.9, 12)
    gaps = {"base": 0 * base, MARKUP: base / 10, "mixed": np.resize([0.05, -0.05], 12)}
    cells = [
        Cell(Pair("a.hdr", name, f"{scene}", name), {"tmqi": score, "nlpd": score})
        for name, gap in gaps.items()
        for scene, score in enumerate(base + gap)
    ]
    differences, path = paired_differences(cells, "base"), tmp_path / "index.html"
    guard = Guard()
    for cell, pair in zip(
        cells, with_views([cell.pair for cell in cells], str(path), guard), strict=True
    ):
        cell.pair = pair
    write_report(cells, pages.permit(str(path), guard), differences)
    visit(page, f"{path.as_uri()}#scores")

    def verdicts():
        return [bar.get_attribute("aria-label") for bar in page.locator(".interval").all()]

    first = page.locator("#differences tbody tr").first.locator("> *").all_text_contents()
    assert first[:3] == [MARKUP, differences[0].text, "12/12"] and first[1].startswith("+0.0750 [")
    assert verdicts() == ["clearly better", "no clear difference"]
    page.select_option("#compared", "nlpd")
    assert verdicts() == ["clearly worse", "no clear difference"]
    assert page.inner_text("#baseline") == "Against base" and not page.is_visible("text=Setup")
