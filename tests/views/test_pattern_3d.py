import sys

import numpy as np
from matplotlib.image import imread

from nfpr.views.pattern_3d import save_surfaces
from nfpr.views.surface import pattern_surface
from tests.support import random_antenna


def test_a_renderer_that_dies_leaves_a_matplotlib_picture(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-such-python"))
    save_surfaces({tmp_path / "3d.png": pattern_surface(random_antenna().pattern(), "title")})
    coloured = np.ptp(imread(tmp_path / "3d.png")[..., :3], axis=2) > 0.2
    assert coloured.mean() > 0.05
