"""The look at a scan before it is transformed."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backend_bases import KeyEvent

import nfpr
from nfpr.measurement.chart import Chart
from nfpr.measurement.survey import Survey
from nfpr.views.scan_window import ScanPages
from nfpr.views.style import new_figure
from tests.support import ROOT, complex_normal, small_scan


def beam(frequency_hz=1e10, z_m=0.05):
    """A Gaussian beam that is 20 dB down at the edge, on a grid of 15 mm by 10 mm."""
    x, y = np.mgrid[-0.15:0.15:21j, -0.15:0.15:31j].reshape(2, -1)
    return nfpr.Scan(
        frequencies_hz=frequency_hz,
        positions_m=np.c_[x, y, 0 * x + z_m],
        polarisations=np.tile([1.0, 0, 0], (len(x), 1)),
        readings=10 ** (1 - (x**2 + y**2) / 0.15**2),
    )


def test_the_figures_of_a_plane():
    survey = Survey.of(Chart.of(beam()))
    assert (survey.peak_db, survey.edge_taper_db) == pytest.approx((20, 20))
    assert survey.step_wavelengths == pytest.approx(0.5, abs=1e-3)
    noise = 0.1 * complex_normal(np.random.default_rng(0), 651) / np.sqrt(2)
    noisy = replace(beam(), readings=10 * (beam().readings / 10) ** 8 + noise)
    assert Survey.of(Chart.of(noisy)).noise_floor_db == pytest.approx(-40, abs=3)
    assert Survey.of(Chart.of(small_scan())).edge_taper_db is None


def test_a_cut_through_the_poles_has_one_angle():
    angles = np.radians(np.arange(-180, 180, 2))
    circle = np.c_[np.sin(angles), 0 * angles, np.cos(angles)]
    cut = replace(beam().select(np.arange(180)), positions_m=circle)
    assert Survey.of(Chart.of(cut)).step_wavelengths == pytest.approx(1.164, abs=0.01)


def test_each_surface_channel_and_roll_has_a_map():
    planes = Chart.of(nfpr.Scan.join([beam(), beam(z_m=0.1)]))
    assert [layer.name for layer in planes.layers] == ["at 50 mm, Ex", "at 100 mm, Ex"]
    campaign = nfpr.read_campaign(ROOT / "data/horn-campaign/campaign.toml", frequency_hz="10GHz")
    chart = Chart.of(campaign.scan)
    assert (chart.labels, len(chart.layers)) == (("φ (°)", "θ (°)"), 6)


def test_a_sweep_shows_its_delays_and_the_keys_turn_its_pages():
    sweep = replace(nfpr.Scan.join([beam(1e9 * n) for n in range(8, 17)]), groups=None)
    ScanPages(figure := new_figure(9, 6), sweep, None)
    assert any("Delay" in ax.get_xlabel() for ax in figure.axes)
    figure.canvas.callbacks.process("key_press_event", KeyEvent("", figure.canvas, "right"))
    assert figure.get_suptitle() == "scan, 13 GHz"


def test_a_plot_refuses_the_wrong_subject():
    with pytest.raises(nfpr.InputError, match="plot_scan draws a scan"):
        nfpr.plots.plot_near_field(beam())
    with pytest.raises(nfpr.InputError, match="needs a Scan"):
        nfpr.plots.plot_scan("scan.csv")


@pytest.mark.slow
def test_the_commands_draw_a_scan(run):
    nfpr.write_scan(beam(), "beam.csv")
    assert "edge taper: 20.0 dB" in run("inspect", "beam.csv", "--plot").out
    assert run("inspect", "beam.csv", "--plot", "all.pdf").status == 0
    assert run("view", "beam.csv", "--screenshot", "view.png").status == 0
    assert Path("beam-scan.png").read_bytes() == Path("view.png").read_bytes()
    assert Path("all.pdf").read_bytes().startswith(b"%PDF")
    assert run("inspect", "beam.csv", "--plot", "beam.csv").status == 2
