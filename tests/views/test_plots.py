import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import nfpr
from nfpr import plots
from nfpr.simulation.antennas import paper_horn
from tests.support import FREQUENCY_HZ, SOURCES, dipole_antenna, random_antenna, small_scan


@pytest.fixture(scope="module")
def result():
    return nfpr.transform(small_scan(), SOURCES)


def curves(figure):
    return {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}


def test_a_cut_through_the_peak_reaches_the_directivity_and_marks_the_error():
    exact = nfpr.Tolerances(roll_zero_deg=0, probe_pattern_db=0, probe_cross_polar_db=-100)
    result = nfpr.transform(small_scan(), SOURCES, tolerances=exact)
    lines = curves(plots.plot_cut(result, "H"))
    (_, co), (_, cross), (label, level) = lines.items()
    total = 10 * np.log10(10 ** (co[:, 1] / 10) + 10 ** (cross[:, 1] / 10))
    assert total.max() == pytest.approx(result.figures.directivity_dbi, abs=1e-3)
    assert co[total.argmax(), 0] == pytest.approx(0, abs=0.3)
    assert label.startswith("not resolved")
    assert level[:, 1].min() == pytest.approx(
        total.max() + result.at().error_level_db + 4.77, abs=0.01
    )


def test_the_legend_lists_only_what_is_in_view(result):
    ax = plots.plot_cut(result, range_db=30).axes[0]
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert not any(label.startswith("not resolved") for label in labels)
    assert "Off the scale: not resolved" in ax.get_xlabel()
    assert f"{labels[0]}, 95 %" in labels


@pytest.mark.parametrize("draw", [plots.plot_modes, plots.plot_cut])
def test_a_legend_covers_neither_curves_nor_label(result, draw):
    (figure := draw(result)).draw_without_rendering()
    ax = figure.axes[0]
    assert ax.get_legend().get_window_extent().y1 < ax.xaxis.label.get_window_extent().y0


def test_cuts_of_a_dipole_at_any_angle():
    pattern = dipole_antenna([[0, 0, 0]], [0, 0, 1], [1]).pattern()
    angles, levels = curves(plots.plot_cut(pattern, phi_deg=20))["co-polar"].T
    assert curves(plots.plot_cut(pattern, theta_deg=90))["co-polar"][:, 1] == pytest.approx(
        1.76, abs=0.01
    )
    near = np.abs(np.abs(angles) - 90) < 1
    assert levels[near].max() == pytest.approx(1.76, abs=0.01)


def test_the_cut_of_a_tilted_beam_reaches_the_far_horizon_of_its_aperture():
    places_m = np.array([(0.4 * i, 0.4 * j, 0) for i in range(8) for j in range(4)])
    steered = dipole_antenna(places_m, [0, 1, 0], np.exp(-4j * places_m[:, 0]))
    pattern = replace(steered.pattern(), front_only=True)
    angles, levels = curves(plots.plot_cut(pattern, "H"))["co-polar"].T
    assert pattern.figures.peak_theta_deg > 30
    assert np.ptp(angles[np.isfinite(levels)]) == pytest.approx(180, abs=0.5)


def test_a_huygens_horn_has_no_cross_polarisation_about_its_own_axis():
    pattern = (
        replace(paper_horn(FREQUENCY_HZ), orientation_deg=(70, 200, 30)).at(FREQUENCY_HZ).pattern()
    )
    assert curves(plots.plot_cut(pattern, phi_deg=195))["cross-polar"][:, 1].max() < -50


def test_the_difference_of_two_patterns_ignores_their_scale(result):
    louder = replace(random_antenna(), coefficients=5j * random_antenna().coefficients).pattern()
    assert curves(plots.plot_comparison(result, louder))["difference"][:, 1].max() < -45


@pytest.mark.parametrize(
    "draw",
    [
        plots.plot_axial_ratio,
        plots.plot_currents,
        plots.plot_cut,
        plots.plot_map,
        plots.plot_modes,
        plots.plot_singular_spectrum,
        plots.plot_sweep,
    ],
)
def test_plots_draw_into_given_axes_with_labels(result, draw):
    ax = (figure := Figure()).subplots()
    assert draw(result, ax=ax) is figure
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert ax.lines or ax.images


def test_polar_and_uv_plots_show_in_a_notebook(result):
    for figure in (
        plots.plot_cut(result, polar=True),
        plots.plot_map(result, "rhcp", projection="uv", phase=True),
    ):
        assert figure._repr_png_().startswith(b"\x89PNG")


def test_objects_show_their_text_as_text(result):
    assert "&lt;script&gt;" in replace(result.scan, name="<script>")._repr_html_()
    assert "reliable" in result._repr_html_()
    assert "Directivity" in result.pattern._repr_html_()


@pytest.mark.parametrize("opengl", [True, False])
def test_a_screenshot_needs_no_display(run, monkeypatch, opengl):
    monkeypatch.delenv("DISPLAY", raising=False)
    if not opengl:
        monkeypatch.setattr(sys, "executable", "no-such-python")
    nfpr.write_patterns([random_antenna().pattern()], "a.sph")
    assert run("view", "a.sph", "--component", "rhcp", "--screenshot", "a.png").status == 0
    assert (np.ptp(imread("a.png")[..., :3], axis=2) > 0.2).mean() > 0.03
    if sys.platform == "linux":
        assert "--screenshot" in run("view", "a.sph").err
