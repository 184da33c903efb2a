"""Drives the dashboard in headless Chromium against a real farm. SCREENSHOTS may name a directory for pictures."""

import json
import os
import random
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

HOSTILE = '<img src=x onerror="window.hacked=1"><b>bold</b> & co'
expect.set_options(timeout=60_000)


@pytest.fixture
def page(farm):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        credentials = {"username": "anyone", "password": farm.token}
        page = browser.new_page(ignore_https_errors=True, http_credentials=credentials)
        page.set_viewport_size({"width": 1360, "height": 940})
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: farm.http in request.url or faults.append(request.url))
        page.goto(f"https://{farm.http}/")
        yield page
        assert not faults


def picture(page, name):
    if "SCREENSHOTS" in os.environ:
        page.wait_for_timeout(2500)
        page.screenshot(path=f"{os.environ['SCREENSHOTS']}/{name}.png", full_page=True)


def drawing(page):
    return page.evaluate("document.getElementById('tour').toDataURL()")


def wait_until(page, holds):
    for _ in range(600):
        if holds():
            return
        page.wait_for_timeout(100)
    raise AssertionError("gave up waiting")


def test_a_job_from_submission_to_download_with_the_coordinator_away_in_between(farm, page):
    expect(page.locator("#welcome")).to_be_visible()
    picture(page, "empty")
    rng = random.Random(1)
    points = "".join(f"{city} {rng.randrange(9999)} {rng.randrange(5000)}\n" for city in range(1, 401))
    (farm.directory / "a.tsp").write_text(f"NAME: {HOSTILE}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{points}")
    farm.run("submit", "a.tsp", "--restarts", "1e9", "--detach")
    expect(page.locator("#state")).to_have_text("waiting for workers")
    expect(page.locator("#name")).to_have_text(HOSTILE)
    wait_until(page, lambda: len(drawing(page)) > 50_000)
    tangled = drawing(page)

    farm.start("worker", "--threads", "1", "--name", HOSTILE)
    expect(page.locator("#workers b")).to_have_text(HOSTILE)
    expect(page.locator("#verdict")).to_contain_text("the best length was found")
    expect(page.locator("#figures")).to_contain_text("Lower bound")
    expect(page.locator("#history")).to_contain_text("best")
    expect(page.locator("#distribution .bar").first).to_be_visible()
    wait_until(page, lambda: drawing(page) != tangled)
    assert page.evaluate("window.hacked") is None and page.locator("img[src=x]").count() == 0
    picture(page, "running")

    farm.coordinator.kill()
    farm.coordinator.wait()
    expect(page.locator("#away")).to_contain_text("The coordinator is away")
    picture(page, "away")
    farm.start_coordinator()
    expect(page.locator("#away")).to_be_hidden()

    farm.run("job", "stop", "1")
    expect(page.locator("#state")).to_have_text("done")
    with page.expect_download() as download:
        page.get_by_role("link", name=".json", exact=True).click()
    assert json.loads(download.value.path().read_text()) == json.loads(farm.run("job", "result", "1", "--json"))

    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 375, "height": 740})
    wait_until(page, lambda: page.evaluate("document.documentElement.scrollWidth") <= 375)
    picture(page, "phone-dark")


def test_a_hundred_thousand_cities_pan_and_zoom_and_a_matrix_has_no_picture(farm, page):
    farm.start("worker")
    farm.run("submit", "random:100000:1", "--initial", "greedy", "--restarts", "0", "--limit", "1")
    (farm.directory / "m.csv").write_text(",A,B,C\nA,0,1,2\nB,3,0,4\nC,5,6,0\n")
    farm.run("submit", "m.csv")
    expect(page.locator("#no-picture")).to_be_visible()
    page.locator("#jobs a", has_text="random:100000:1").click()
    wait_until(page, lambda: page.locator("#tour").is_visible() and len(drawing(page)) > 100_000)
    page.emulate_media(color_scheme="dark")
    picture(page, "large-dark")
    views = {drawing(page)}
    page.locator("#tour").hover()
    for move in [lambda: page.mouse.wheel(0, -1200), lambda: page.locator("#tour").press("ArrowLeft")]:
        move()
        wait_until(page, lambda: drawing(page) not in views)
        page.wait_for_timeout(400)
        views.add(drawing(page))
    picture(page, "large-zoomed")


def test_a_route_has_its_schedule_and_its_page_fits_a_phone(farm, page):
    farm.start("worker")
    day = (Path(__file__).resolve().parents[2] / "examples/day.csv").read_text()
    (farm.directory / "day.csv").write_text(day.replace("Orchard Grocer", HOSTILE.replace('"', "")))
    farm.run("submit", "day.csv", "--speed", "25")
    expect(page.locator("#stops tr")).to_have_count(32)
    expect(page.locator("#stops tr").first).to_contain_text("07:30")
    expect(page.locator("#stops")).to_contain_text("<b>bold</b>")
    picture(page, "route")
    with page.expect_download() as download:
        page.get_by_role("link", name=".html").click()
    sheet = page.context.browser.new_page(viewport={"width": 375, "height": 740})
    sheet.set_content(Path(download.value.path()).read_text())
    expect(sheet.locator("li")).to_have_count(32)
    expect(sheet.get_by_role("link", name="Go", exact=True)).to_have_count(31)
    assert sheet.evaluate("document.documentElement.scrollWidth") <= 375 and sheet.locator("img").count() == 0
    picture(sheet, "driver")
