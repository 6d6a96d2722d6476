"""The report's content, its size, and its behaviour in a real browser."""

import html
import io
import re
import shutil
import subprocess
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import nfpr
from nfpr.io.results.result_file import store_result
from nfpr.measurement.calibration import ProbeCalibration
from nfpr.transformation.judging.budget import best_step
from nfpr.views import report_data
from nfpr.views.report import Pictures, customer_page
from nfpr.views.report_tables import probe_table
from tests.support import ROOT, SOURCES, complex_normal, small_scan

TEXT = "</script><script>alert(1)</script><img src=x> $a_$ {{ 1 }}"


@pytest.fixture(scope="module")
def sweep():
    scan = nfpr.Scan.join([small_scan(frequency_hz=hz) for hz in (2e8, 3e8)])
    elements = nfpr.Probe.l_shaped(0.8).elements
    probe = nfpr.Probe((replace(elements[0], name=TEXT), *elements[1:]))
    result = nfpr.transform(replace(scan, checksums={TEXT: "0"}), SOURCES, probe=probe)
    first, second = (replace(solution, reasons=(TEXT,)) for solution in result.solutions)
    upper = replace(first.pattern, valid_region=nfpr.Region(np.array([[0, 0, -1, 0.5]])))
    first = replace(first, pattern=upper)
    return replace(
        result,
        solutions=(first, second),
        details={"antenna": TEXT, "notes": TEXT},
        limits=(nfpr.Limit("directivity_dbi", least=0),),
    )


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield (browser := driver.chromium.launch(executable_path=chromium))
        browser.close()


@contextmanager
def opened(browser, result, report):
    nfpr.write_report(result, report)
    page, faults = browser.new_context(offline=True).new_page(), []
    for event in ("pageerror", "dialog", "requestfailed"):
        page.on(event, lambda fault: faults.append(fault))
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.goto(report.as_uri())
    settle(page)
    yield page
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def page(browser, sweep, tmp_path_factory):
    with opened(browser, sweep, tmp_path_factory.mktemp("alone") / "report.html") as page:
        yield page


def settle(page):
    page.wait_for_selector("body[data-shown]", timeout=120_000)


@pytest.mark.slow
def test_the_curves_follow_the_state(browser, tmp_path):
    cases = [("a", 2e8), ("a", 3e8), (TEXT, 2e8), (TEXT, 2.5e8), (TEXT, 3e8)]
    scans = [(state, small_scan(frequency_hz=hz)) for state, hz in cases]
    scan = nfpr.Scan.join([replace(rows, states=[state] * len(rows)) for state, rows in scans])
    drawn = "document.querySelector('#curves > div').data.at(-1).x"
    with opened(browser, nfpr.transform(scan, SOURCES), tmp_path / "report.html") as page:
        assert (page.input_value("#state"), page.evaluate(drawn)) == (TEXT, [0.2, 0.25, 0.3])
        page.select_option("#state", "a")
        settle(page)
        assert page.evaluate(drawn) == [0.2, 0.3]
        assert page.input_value("#frequency").endswith("state a")


@pytest.mark.slow
def test_the_page_works_offline_and_text_stays_text(page):
    assert page.inner_text("h1") == f"Antenna measurement: {TEXT}"
    assert page.inner_text("#verdict").startswith("Reliable")
    assert page.inner_text("#limits").startswith("Limits: passed")
    # The title, two details, a channel, a file, and the reasons of two frequencies.
    assert page.text_content("body").count(TEXT) == 7
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 500)")


@pytest.mark.slow
def test_the_pointer_reads_the_chosen_cut_and_its_uncertainty(page, sweep):
    page.select_option("#frequency", "200 MHz")
    page.locator(".cut select").first.select_option("φ = 45°")
    settle(page)
    assert "Figures of merit at 200 MHz" in page.inner_text(".solution:not([hidden])")
    plot = page.locator(".rectangular").first
    plot.hover(position={"x": 250, "y": 200})
    text = plot.locator(".hoverlayer .legend").text_content().replace("−", "-")
    theta_deg = float(re.search(r"(\S+)°", text)[1])
    shown = re.search(r"(?:co-polar|RHCP|LHCP) : (\S+) dBi \((\S+) to (\S+?)\)", text).groups()

    solution = sweep.at(2e8)
    cut = solution.cut(phi_deg=45)
    (number,) = np.flatnonzero(np.isclose(cut.angle_deg, theta_deg))
    assert theta_deg < 0
    expected = [levels[number] for levels in (cut.co_db, *cut.co_band_db)]
    assert [*map(float, shown)] == pytest.approx(expected, abs=0.011)
    assert "not valid" in plot.text_content()


@pytest.mark.slow
def test_the_pattern_turns_and_prints_as_turned(page, tmp_path):
    first = page.get_attribute("#still", "src")
    page.locator("#slider").fill(str(1 - int(page.input_value("#slider"))))
    settle(page)
    before = page.get_attribute("#still", "src")
    assert before != first
    page.locator("#pattern").hover()
    page.mouse.down()
    box = page.locator("#pattern").bounding_box()
    page.mouse.move(box["x"] + 600, box["y"] + 300, steps=3)
    page.mouse.up()
    page.wait_for_function("before => still.src !== before", arg=before, timeout=60_000)
    settle(page)
    page.pdf(path=tmp_path / "report.pdf", format="A4")
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    subprocess.run(["pdftotext", "report.pdf"], cwd=tmp_path, check=True)
    subprocess.run(["pdfimages", "-l", "5", "-png", "report.pdf", "x"], cwd=tmp_path, check=True)
    text = (tmp_path / "report.txt").read_text("utf-8")
    assert "Angle from the peak" in text
    assert "Drag to turn" not in text
    stills = [i for i in map(Image.open, tmp_path.glob("x-*")) if i.size == (1440, 780)]
    assert np.ptp(np.array(stills[0].convert("RGB"))[:, 300:1100], axis=2).mean() > 5


def test_the_plots_of_201_frequencies_leave_room_in_15_megabytes(sweep):
    """A pattern of pure noise packs worst. Plotly and the pictures take under 8 MB."""
    samples = complex_normal(np.random.default_rng(0), 2, 121, 240)
    noisy = replace(sweep.solutions[1], pattern=nfpr.Pattern(frequency_hz=3e8, samples=samples))
    layout = report_data._cut_layout(replace(sweep, solutions=(noisy,) * 201))
    assert 201 * len(str(report_data._pattern(noisy, *layout))) < 7e6


def test_the_probe_table_shows_the_calibration():
    found = ProbeCalibration(np.array([[1, 0.1], [0.2, 2j]]), turns_deg=np.array([0, 1.5]))
    titles, _, second = probe_table(
        replace(nfpr.Probe.diagonal(0.03), calibrations={1e9: found}), 1e9
    )
    assert dict(zip(titles[2:], second[2:], strict=True)) == {
        "x, y, z (mm)": "0.0, 30.0, 0.0",
        "Polarisation": "0.0°",
        "Gain and phase": "+6.02 dB, +90.0°",
        "Strongest coupling": "-20.0 dB",
        "Turn": "+1.5°",
    }


def test_a_stored_result_gets_a_new_report_with_new_limits(run, sweep):
    store_result(replace(sweep, solutions=sweep.solutions[:1]), Path("result.h5"))
    Path("a.toml").write_text(
        "probe = 'gone'\n[measurement]\nantenna = 'Horn'\n[limits]\nmin_directivity_dbi = 50"
    )
    assert run("report", ".", "--campaign", "a.toml", "-o", "a.html").status == 4
    page = Path("a.html").read_text("utf-8")
    assert "<script>alert" not in page
    assert "<h1>Antenna measurement: Horn</h1>" in page
    assert "Limits: failed" in page
    assert best_step(sweep.solutions[0].budget) in html.unescape(page)

    Path("b.toml").write_text("[limit]\nmin_directivity_dbi = 50")
    assert "neither" in run("report", ".", "--campaign", "b.toml", "-o", "b.html").err
    assert "end in .html" in run("report", ".", "-o", "b.doc").err


def test_a_result_of_the_first_release_gets_a_report(run):
    stored = ROOT / "tests/io/format-1/result.h5"
    assert run("report", stored, "-o", "a.html").status == 0
    directivity_dbi = nfpr.read_result(stored).solutions[0].figures.directivity_dbi
    assert f"{directivity_dbi:.2f} ±" in Path("a.html").read_text("utf-8")


@pytest.mark.slow
def test_the_customer_s_report_prints_on_four_pages_with_a_logo_and_lines_to_sign(run, sweep):
    if not (shutil.which("chromium") and shutil.which("pdftotext")):
        pytest.skip("chromium or pdftotext is not installed")
    middle = sweep.solutions[1]
    single = replace(
        sweep, scan=sweep.scan.at(middle.frequency_hz), solutions=(middle,), failures={}
    )
    nfpr.write_result(single, "out", plots=False, tables=False)
    Image.new("RGB", (90, 30), "navy").save("logo.png")
    Path("c.toml").write_text(
        '[measurement]\nantenna = "<b>Horn"\nnotes = "Loose cable"\nlogo = "logo.png"\n'
        "[standard]\nprobe_gain = 6\ncertificate = 'C-17'\n"
        "[[limits]]\nmasks = [{ angles_deg = [20, 180], max_db = [-0.1, -1] }]\n"
    )
    run("report", "out", "--campaign", "c.toml", "--customer", "--pdf", "-o", "a.html")
    text = subprocess.run(["pdftotext", "a.pdf", "-"], capture_output=True, text=True).stdout
    assert 3 <= text.count("\f") <= 4
    assert all(words in text for words in ("<b>Horn", "C-17", "Approved by", "Mask on", "EIRP"))
    assert not any(words in text for words in ("Loose cable", "operator"))
    assert 'id="logo"' in Path("a.html").read_text("utf-8")


def test_without_a_browser_a_pdf_is_refused_before_the_work(run, scan_file, monkeypatch):
    monkeypatch.setenv("NFPR_BROWSER", "no-such-browser")
    outcome = run("transform", scan_file, "--pdf", "-o", "out")
    assert (outcome.status, Path("out").exists()) == (2, False)
    assert "print it to a PDF from there" in outcome.err


def test_the_customer_s_tables_list_a_long_sweep_at_eleven_frequencies(sweep):
    middle = sweep.solutions[1]
    patterns = (replace(middle.pattern, frequency_hz=300e6 + 1e6 * n) for n in range(41))
    many = tuple(replace(middle, pattern=pattern) for pattern in patterns)
    Image.new("RGB", (4, 4)).save(png := io.BytesIO(), "PNG")
    pictures = Pictures({}, {many[0]: {"cuts": png.getvalue()}}, {}, [])
    page = customer_page(replace(sweep, solutions=many, failures={}), pictures)
    assert all(f">{300 + n} MHz<" in page for n in range(0, 41, 4))
    assert ">301 MHz<" not in page
    assert "figures.csv" in page
