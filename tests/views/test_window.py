"""The window on a screen. It skips without its programs."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import ImageGrab

import nfpr
from nfpr.io.results.result_file import store_result
from nfpr.views.frames import result_frames
from nfpr.views.scene import Scene
from nfpr.views.window import Window
from tests.support import SOURCES, small_scan


@pytest.fixture(scope="module")
def sweep():
    scan = nfpr.Scan.join([small_scan(frequency_hz=hz) for hz in (2e8, 3e8)])
    return nfpr.transform(scan, SOURCES)


def test_the_controls_are_made_with_no_deprecated_call(sweep):
    """pytest's settings turn the warning of such a call into an error."""
    window = Window(Scene(result_frames(sweep)), off_screen=True)
    window.add_controls()
    assert list(window._sliders) == ["range_db", "component", "frame", "setup_view"]
    window.plotter.close()


@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool"
)
def test_the_window_answers_mouse_and_keys(sweep, tmp_path):
    store_result(sweep, tmp_path / "result.h5")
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
