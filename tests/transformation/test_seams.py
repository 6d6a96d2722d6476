"""A weak seam is named, and the stops that are listed for it give the gain that was promised."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import nfpr
from nfpr.cli import app
from nfpr.io.probe_writer import write_probe
from nfpr.io.results.stops_again import write_stops_again
from nfpr.measurement.between import stops_between
from nfpr.measurement.geometry import ScanGeometry
from nfpr.measurement.scan import Scan
from nfpr.simulation.measure import measure
from nfpr.simulation.ranges import Range
from nfpr.transformation.judging import seams
from tests.seams import PLANE, PROBE, closed, rows_at, slanted_horn, stops_of, summed_up
from tests.support import FREQUENCY_HZ, coherent, small_scan

WITH_A_GAP = stops_of(PLANE, 100).query("abs(x_mm) > 1100")


@pytest.mark.parametrize(
    "geometry",
    [
        PLANE,
        Range(shape="sphere", distance_m=3),
        Range(shape="sphere", distance_m=3, regular=True),
        Range(shape="cylinder", distance_m=2, extent_m=(4, 0)),
    ],
)
def test_new_stops_lie_where_the_positioner_is_halfway(geometry):
    stops = stops_of(geometry, 40)
    rows = rows_at(geometry, stops)
    between = stops_between(ScanGeometry(rows), np.arange(len(rows)).reshape(-1, 3))
    halfway = stops.to_numpy()[between.pairs[:, :, 0] // 3].mean(axis=1)
    wanted = rows_at(geometry, pd.DataFrame(halfway, columns=stops.columns))
    assert len(halfway) > len(stops)
    for name in ("positions_m", "polarisations", "pointings"):
        assert np.allclose(getattr(between.rows, name), getattr(wanted, name), atol=1e-6)


def test_the_listed_stops_give_about_the_promised_gain(tmp_path):
    path = tmp_path / "remeasure.csv"
    runs = [closed(PLANE, WITH_A_GAP, slanted_horn(seed), 1e-2, seed, path) for seed in range(4)]
    count, promised_db, gained_db = summed_up(runs)
    assert count <= len(WITH_A_GAP) / 20
    assert pd.read_csv(path).x_mm.abs().median() < 1100
    assert promised_db - 1 < gained_db < promised_db + 4


def test_a_table_without_axes_gets_places_in_its_own_frame_for_each_frequency(tmp_path):
    scan = measure(slanted_horn(0), rows_at(PLANE, WITH_A_GAP), 1e-2)
    turned = {
        n: getattr(scan, n)[:, [2, 0, 1]] for n in ("positions_m", "polarisations", "pointings")
    }
    scan = replace(scan, coordinates=None, **turned)
    sweep = Scan.join([scan, replace(scan, frequencies_hz=1.001 * FREQUENCY_HZ)])
    write_stops_again(nfpr.transform(sweep), path := tmp_path / "remeasure.csv")
    listed = pd.read_csv(path)
    assert np.allclose(listed[["x_mm", "px"]], [2500, 0])
    assert listed.y_mm.abs().median() < 1100
    assert listed.seam_at_hz.nunique() == 2
    assert listed.file.is_unique


def test_the_list_serves_as_a_manifest_and_the_finding_is_stored(tmp_path, monkeypatch):
    def take(stops, seed):
        readings = measure(slanted_horn(0), rows_at(PLANE, stops.drop(columns="file")), 3e-3, seed)
        for name, row in zip(stops.file, readings.readings.reshape(-1, 3), strict=True):
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            titles = ",".join(f"S{n}1(REAL),S{n}1(IMAG)" for n in "234")
            cells = ",".join(map(str, [FREQUENCY_HZ, *row.view(float)]))
            (tmp_path / name).write_text(
                f"!CSV A.01.01\n\nBEGIN CH1_DATA\nFreq(Hz),{titles}\n{cells}\nEND\n"
            )

    def transformed(*manifests):
        text = 'probe = "probe.toml"\nhull = { shape = "plane", z = 2.5 }\n'
        for name in manifests:
            text += f'[[readings]]\nmanifest = "{name}"\ntraces = ["S21", "S31", "S41"]\n'
        (tmp_path / "campaign.toml").write_text(text)
        arguments = "transform campaign.toml --no-plots --pattern-step 30 -o out"
        CliRunner().invoke(app, arguments, catch_exceptions=False)
        return nfpr.read_result("out")

    monkeypatch.chdir(tmp_path)
    write_probe(PROBE, tmp_path / "probe.toml")
    stops = stops_of(replace(PLANE, staggered=False), 100)
    stops = stops.assign(file=[f"readings/{n}.csv" for n in range(len(stops))])
    stops.to_csv("stops.csv", index=False)
    take(stops, 0)
    before = transformed("stops.csv")
    assert any("mostly between the scan's rolls" in reason for reason in before.at().reasons)
    write_stops_again(before, path := tmp_path / "remeasure.csv")
    assert path.read_text() == (tmp_path / "out/remeasure.csv").read_text()

    listed = pd.read_csv(path)
    take(listed[stops.columns], 1)
    after = transformed("stops.csv", "remeasure.csv")
    assert len(after.scan) == 3 * (len(stops) + len(listed))
    assert after.at().estimated_error_db < before.at().estimated_error_db - 3


def test_an_even_scan_has_no_seam_however_noisy():
    found = nfpr.transform(small_scan(3e-2, stops=60)).at()
    assert found.budget["phases"] > max(found.budget["noise"], -40)
    assert not any("seam" in reason for reason in found.reasons)


def test_no_seam_is_sought_where_it_cannot_matter(monkeypatch):
    monkeypatch.delattr(seams, "stops_between")
    noisy = small_scan(3e-2, stops=60)
    nfpr.transform(small_scan(stops=60))
    nfpr.transform(coherent(noisy))
    nfpr.transform(noisy, method="magnitude-only")
