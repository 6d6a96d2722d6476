"""The report in a browser and the window on a screen. Each skips without its programs."""

import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from PIL import ImageGrab

import nfpr
from nfpr.io.results.result_file import write_result
from nfpr.views.pictures import save_pictures
from tests.support import SOURCES, small_scan

NAME = "<script>alert(1)<\\script><img src=x>.csv"


@pytest.fixture(scope="module")
def sweep():
    scan = nfpr.Scan.join([small_scan(frequency_hz=hz) for hz in (2e8, 3e8)])
    return nfpr.transform(replace(scan, name=NAME, checksums={NAME: "0"}), SOURCES)


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_the_report_works_offline_and_its_pattern_turns(sweep, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    save_pictures(sweep, tmp_path)
    (tmp_path / "alone").mkdir()
    report = (tmp_path / "report.html").rename(tmp_path / "alone/report.html")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page, faults = browser.new_context(offline=True).new_page(), []
        for event in ("console", "pageerror", "dialog", "requestfailed"):
            page.on(event, lambda fault: faults.append(fault))
        page.goto(report.as_uri())
        assert page.inner_text("h1") == f"Far field of {NAME}"
        assert page.inner_text("#verdict").startswith("Reliable")
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 500)")

        canvas = page.locator("#pattern")
        views = [canvas.screenshot()]
        box = canvas.bounding_box()
        page.mouse.move(box["x"] + 200, box["y"] + 200)
        page.mouse.down()
        page.mouse.move(box["x"] + 320, box["y"] + 240, steps=3)
        page.mouse.up()
        views.append(canvas.screenshot())
        page.select_option("#frequency", index=1)
        views.append(canvas.screenshot())
        browser.close()
    assert len(set(views)) == 3
    assert faults == []


@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool"
)
def test_the_window_answers_mouse_and_keys(sweep, tmp_path):
    write_result(sweep, tmp_path / "result.h5")
    server = subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-screen", "0", "1500x800x24"], stdout=subprocess.PIPE
    )
    display = f":{int(server.stdout.readline())}"
    environment = os.environ | {"DISPLAY": display}
    command = [sys.executable, "-m", "nfpr", "view", tmp_path]
    window = subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True)

    def changed_from(before):
        last = before
        for _ in range(200):
            time.sleep(0.3)
            now = np.array(ImageGrab.grab(xdisplay=display))
            if now.mean() > 128 and (now != before).mean() > 0.005 and np.array_equal(now, last):
                return now
            last = now
        pytest.fail("the window did not change")

    turn = "mousemove 300 300 mousedown 1 mousemove 380 330 mouseup 1"
    slide = "mousemove 200 712 mousedown 1 mousemove 210 712 mouseup 1"
    try:
        picture = changed_from(0)
        for action in (turn, slide, "key c", "key n", "key s", "key s"):
            subprocess.run(["xdotool", *action.split()], env=environment, check=True)
            picture = changed_from(picture)
        subprocess.run(["xdotool", "key", "q"], env=environment, check=True)
        assert "Traceback" not in window.communicate(timeout=30)[1]
        assert window.returncode == 0
    finally:
        window.kill()
        server.terminate()
        server.communicate()
