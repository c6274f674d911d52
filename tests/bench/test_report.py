"""The report, in a real browser."""

import json
import shutil

import imagecodecs
import numpy as np
import pytest

from support import formula_scene, hdrtm, simple_curve, write_pfm, write_png

HOSTILE = '=<img src=x onerror=alert(1)> "a,b" <!--<script> {{data}} #%é'
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def page(browser):
    page, complaints = browser.new_context(offline=True).new_page(), []
    for event in ("pageerror", "dialog", "requestfailed"):
        page.on(event, lambda what: complaints.append(what))
    yield page
    assert not complaints


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder, scene = tmp_path_factory.mktemp("report"), formula_scene()
    for name in ("a", "b"):
        write_pfm(folder / f"hdr/{name}.pfm", scene)
        write_png(folder / f"dark/{name}.png", simple_curve(scene) / 4)
        write_png(folder / HOSTILE / f"{name}.png", 0.75 + simple_curve(scene) / 4)
    hdrtm("evaluate", "hdr", "dark", HOSTILE, "--html", "made/my #1.html", cwd=folder)
    return ((folder / "made").rename(folder / "moved") / "my #1.html").as_uri()


def test_the_wipe_follows_the_mouse(page, report):
    page.goto(report)
    assert page.locator("#scores td:first-child").all_text_contents() == ["dark", HOSTILE]
    wipe = page.locator("#wipe")
    wipe.scroll_into_view_if_needed()
    box = wipe.bounding_box()
    for share in (0.2, 0.8):
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"] * share, box["y"] + 50)
        page.mouse.up()
        columns = imagecodecs.png_decode(wipe.screenshot())[..., 0].mean(axis=0)
        assert np.mean(columns < 128) == pytest.approx(share, abs=0.04)

    picture = page.get_attribute("#left-picture", "src")
    page.check("#maps")
    page.wait_for_function("document.querySelector('#left-picture').naturalWidth === 300")
    assert page.get_attribute("#left-picture", "src") != picture


def test_rating_blind_survives_a_reload_and_reaches_the_command(page, report, tmp_path):
    page.goto(report)
    dark = page.get_attribute("#left-picture", "src")
    page.click("text=Rate blind")
    page.wait_for_selector("#rate-view")
    assert "dark" not in page.inner_html("#rate-view") and not page.is_visible("#scores")
    cards = page.locator("#candidates figure")
    for card in cards.all():
        is_dark = card.locator("img").get_attribute("src") == dark
        card.locator("select").select_option("2.5" if is_dark else "7")
    before = cards.evaluate_all("all => all.map(one => one.querySelector('select').value)")
    page.click("#next")
    page.reload()
    assert page.inner_text("#progress") == "Scene 2 of 2; 2 of 4 pictures rated"
    page.click("#previous")
    assert cards.evaluate_all("all => all.map(one => one.querySelector('select').value)") == before

    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(tmp_path / "ratings.csv")
    assert ",\"'=<img" in (tmp_path / "ratings.csv").read_text("utf-8")
    rows = json.loads(hdrtm("evaluate", "--ratings", tmp_path / "ratings.csv", "--json").stdout)
    assert {row["operator"]: row["mean"] for row in rows} == {"dark": 2.5, HOSTILE: 7}


def test_the_order_is_random(page, report):
    page.goto(report)
    assert len(set(page.evaluate("Array.from({length: 200}, () => shuffled(3).join())"))) == 6


def test_bench_plots_quality_against_time(page, tmp_path):
    source = write_pfm(tmp_path / "a.pfm", formula_scene())
    hdrtm("bench", source, "-c", "natural", "-c", "linear", "--repeats", 1, "-o", tmp_path / "out")
    page.goto((tmp_path / "out/index.html").as_uri())
    heights = {one.text_content(): one.bounding_box()["y"] for one in page.locator(".name").all()}
    rows = json.loads((tmp_path / "out/results.json").read_text())["operators"]
    best_first = [row["operator"] for row in sorted(rows, key=lambda row: -row["tmqi"])]
    assert sorted(heights, key=heights.get) == best_first
