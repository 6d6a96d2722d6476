"""A lab is played by copying a virtual campaign file by file. No test waits on the clock."""

import errno
import hashlib
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import nfpr
from nfpr.retrieval.assessment.findings import Topic
from nfpr.simulation.ranges import Range
from nfpr.watching.coverage import crossed_share
from nfpr.watching.page import write_page
from nfpr.watching.progress import promised_db
from nfpr.watching.watcher import Watcher
from tests.support import rd_db

SCENARIO = """frequency = {frequency}
form = "{form}"
[antenna]
type = "patch"
orientation_deg = [20, 30, 0]
[hull]
shape = "sphere"
radius = "90mm"
stops = {stops}
passes = 3
[errors]
noise_to_signal = 1e-3
{errors}
"""
QUICK = ("--no-plots", "--pattern-step", "30")


class Lab:
    def __init__(self, run, form="vna-files", stops=120, errors="", frequency='"10GHz"'):
        text = SCENARIO.format(form=form, stops=stops, errors=errors, frequency=frequency)
        Path("a.toml").write_text(text)
        assert run("simulate", "a.toml", "-o", "all", "--pattern-step", "30").status == 0
        shutil.copytree("all", "lab", ignore=shutil.ignore_patterns("[0-9]*"))
        self.files, self.saved, self.said = sorted(Path("all").glob("readings/*")), 0, []
        self.restart()

    def restart(self):
        scratch = Path(f"scratch{len(self.said)}").absolute()
        self.watcher = Watcher(Path("lab/campaign.toml"), scratch, -40, self.said.append)
        self.progress = self.watcher.progress

    def write(self, number, content):
        (path := Path("lab/readings", self.files[number].name)).write_bytes(content)
        self.clock_ns = getattr(self, "clock_ns", 2 * 10**18) + 10**9
        os.utime(path, ns=(self.clock_ns, self.clock_ns))

    def save(self, count=1):
        for number in range(self.saved, self.saved + count):
            self.write(number, self.files[number].read_bytes())
        self.saved += count
        return self.settle()

    def settle(self):
        self.watcher.poll()
        self.watcher.poll()
        return self.progress.acquisitions

    def edit(self, old, new):
        path = Path("lab/campaign.toml")
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))


def test_a_dead_channel_is_named_by_five_per_cent_of_the_stops(run):
    lab = Lab(run, errors="channel_offsets = [{}, { magnitude_db = -70 }, {}]")
    for _ in range(len(lab.files) // 20):
        lab.save()
    assert list(lab.progress.alarms) == [(Topic.DEAD_CHANNEL, "2")]
    assert sum("Channel 2 is dead" in line for line in lab.said) == 1


def test_a_generous_plan_stops_early_within_the_promised_error(run):
    lab = Lab(run)
    while not lab.progress.is_enough:
        lab.save(20)
        lab.watcher.solve()
        assert not lab.progress.alarms
    assert lab.saved <= 0.7 * len(lab.files)
    assert "the scan can stop" in lab.said[-1]
    ended = run("watch", "lab/campaign.toml", "-o", "out", "--stop-early", "--interval", 0, *QUICK)
    assert ended.status == 0
    truth = nfpr.read_scan("all/true_near_field.csv")
    error_db = rd_db(nfpr.read_result("out").field(truth).readings, truth.readings)
    assert error_db < promised_db(lab.progress.result) <= -40


def test_a_half_written_file_never_counts_however_long_its_writer_pauses(run):
    lab = Lab(run, stops=10, frequency='["9GHz", "10GHz", "11GHz"]')
    lab.write(0, b"".join(lab.files[0].read_bytes().splitlines(keepends=True)[:-2]))
    assert lab.settle() == 0
    assert lab.save(3) == 3
    content = lab.files[3].read_bytes()
    for length in range(0, content.index(b"\nEND"), 7):
        lab.write(3, content[:length])
        assert lab.settle() == 3, content[:length]
    assert not lab.progress.alarms
    lab.saved += 1
    assert lab.save() == 4
    assert "04.csv" in lab.said[-1]
    lab.write(3, content)
    assert lab.settle() == 5
    assert not lab.progress.alarms


def test_copies_and_a_wrong_unit_are_named_without_a_solve(run):
    lab = Lab(run)
    lab.edit("radius = 0.09", "radius = 90")
    lab.save(10)
    lab.write(10, lab.files[9].read_bytes())
    lab.settle()
    assert (Topic.LENGTH_UNIT, None) in lab.progress.alarms
    assert "readings/010.csv = readings/011.csv" in lab.said[-1]
    lab.edit("radius = 90", "radius = 0.09")
    lab.settle()
    assert (Topic.LENGTH_UNIT, None) not in lab.progress.alarms


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"S31", "S41"', '"S41", "S31"', "elements 2 and 3 are exchanged"),
        ("radius = 0.09", "radius = 0.09\naxes.phi = { sense = -1 }", "runs the other way"),
    ],
)
def test_a_mistake_in_the_set_up_is_named_by_half_the_scan(run, old, new, words):
    lab = Lab(run)
    lab.edit(old, new)
    while lab.saved < len(lab.files) / 2 and not lab.progress.alarms:
        lab.save(20)
        lab.watcher.solve()
    assert any(words in text for text in lab.progress.alarms.values())
    assert not lab.progress.is_enough


def test_files_are_found_by_their_names(run):
    lab = Lab(run, stops=10)
    lab.edit('manifest = "stops.csv"', 'files = "readings/{phi_deg}.csv"\nfixed.theta_deg = 40')
    assert lab.save(4) == 4
    assert not lab.progress.has_plan


@pytest.mark.parametrize(
    ("form", "name", "acquisitions"), [("tables", "magnitudes.csv", 9), ("powers", "powers.csv", 9)]
)
def test_a_growing_table_is_read_to_its_last_whole_row(run, form, name, acquisitions):
    lab = Lab(run, form, stops=10)
    lines = Path("all", name).read_text().splitlines(keepends=True)
    Path("lab", name).write_text("".join(lines[:11])[:-4])
    assert lab.settle() == acquisitions
    whole = nfpr.read_campaign("all/campaign.toml").scan.readings
    assert np.array_equal(lab.watcher.snapshot.read().scan.readings, whole[: 3 * acquisitions])


@pytest.mark.slow
def test_after_ctrl_c_the_result_is_that_of_transform_and_the_lab_is_untouched(run, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    lab, watch = Lab(run, stops=40), ("watch", "lab/campaign.toml", "-o", "out", "--interval", 0)
    lab.save(20)
    with monkeypatch.context() as patch:
        patch.setattr(Watcher, "solve", interrupt)
        assert run(*watch).status == 130
    lab.save(60)
    before = {path: path.stat().st_mtime_ns for path in Path("lab").rglob("*")}
    assert run(*watch, *QUICK).status == 0
    assert before == {path: path.stat().st_mtime_ns for path in Path("lab").rglob("*")}
    assert run("transform", "lab/campaign.toml", "-o", "plain", *QUICK).status == 0
    for name in ("far_field.csv", "near_field.csv", "figures.csv"):
        assert Path("out", name).read_bytes() == Path("plain", name).read_bytes()


@pytest.mark.parametrize("column", ["roll_deg", "state"])
def test_a_plan_is_covered_only_in_every_state_and_at_every_roll(run, column):
    lab = Lab(run, stops=40)
    stops = pd.read_csv("lab/stops.csv")
    if column == "state":
        stops = stops.assign(state=stops.roll_deg.map({0: "left", 90: "right"}), roll_deg=0)
        lab.edit("[readings]", "[states]\nright = { theta_deg = 20 }\n[readings]")
    stops.to_csv("lab/stops.csv", index=False)
    for first, share in ((0, 0.5), (1, 1)):
        for number in range(first, 76, 2):
            lab.write(number, lab.files[number].read_bytes())
        lab.settle()
        assert lab.progress.coverage == share
        assert not lab.progress.obstacles


def test_without_a_plan_one_roll_covers_little():
    probe, hull = nfpr.Probe.l_shaped(0.015), nfpr.Hull.regular_sphere(0.1, 15)
    assert crossed_share(probe.scan(hull, 10e9, (0, 90))) == 1
    assert crossed_share(probe.scan(hull, 10e9, (0,))) < 0.6


@pytest.mark.parametrize("at_a_time", [1, 2, 10])
def test_a_list_that_grows_with_its_files_is_no_finished_plan(run, at_a_time):
    lab = Lab(run, stops=50)
    lines = Path("all/stops.csv").read_text().splitlines(keepends=True)
    for batch in (1, 2, 3):
        Path("lab/stops.csv").write_text("".join(lines[: 1 + batch * at_a_time]))
        if batch == 1:
            lab.restart()
        lab.settle()
        lab.save(at_a_time)
        look = lab.watcher.look
        if (at_a_time, batch) == (10, 1):  # Only time can tell this from a plan.
            assert look.wait_s(lab.clock_ns / 1e9) > 0 > look.wait_s(lab.clock_ns / 1e9 + 60)
        else:
            assert not look.is_complete
            assert not lab.progress.has_plan


def test_the_result_so_far_has_the_labs_own_checksums_and_report(run):
    lab = Lab(run, stops=40)
    lab.files[0].write_bytes(lab.files[0].read_bytes().replace(b"\n", b"\r\n"))
    lab.save(70)
    Image.new("RGB", (4, 2)).save("lab/logo.png")
    keys = '[measurement]\nlogo = "logo.png"\n[[limits]]\nmin_directivity_dbi = 1\n'
    keys += "[standard]\nprobe_gain = 2\n[mounting]\ntwist_deg = 10\n"
    lab.edit("[readings]", keys + "[readings]")
    ended = run("watch", "lab/campaign.toml", "-o", "out", "--now", "--interval", 0, *QUICK)
    assert ended.status == 0, ended
    result = nfpr.read_result("out")
    assert {"campaign.toml", "stops.csv", "probe.toml", "logo.png"} < result.scan.checksums.keys()
    for name, sha256 in result.scan.checksums.items():
        assert sha256 == hashlib.sha256(Path("lab", name).read_bytes()).hexdigest(), name
    assert (len(result.limits), result.logo.shape) == (1, (2, 4, 4))
    assert pd.read_csv("out/figures.csv").eirp_dbm.notna().all()
    assert "nfpr-watch-" not in Path("out/summary.json").read_text("utf-8")


def test_a_full_temporary_folder_ends_the_watch_with_its_cause(run, monkeypatch):
    def write_text(path, *arguments, **keywords):
        if "nfpr-watch-" in str(path):
            raise OSError(errno.ENOSPC, "No space left on device")
        return original(path, *arguments, **keywords)

    Lab(run, stops=10).save(3)
    original = Path.write_text
    monkeypatch.setattr(Path, "write_text", write_text)
    ended = run("watch", "lab/campaign.toml", "-o", "out", "--interval", 0)
    assert ended.status == 2
    assert "temporary folder" in ended.err
    assert "No space left on device" in ended.err


def test_the_page_keeps_a_users_text_as_text(run):
    lab = Lab(run, stops=10)
    lab.edit('"S31"', '"<b>S31"')
    lab.save(3)
    write_page(lab.progress, Path("page"))
    assert "&lt;b&gt;S31" in Path("page/index.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("geometry", "most_travel"),
    [
        (Range(shape="plane", distance_m=1, extent_m=(2, 2)), 1.1),
        (Range(shape="sphere", distance_m=1, regular=True), 1.1),
        (Range(shape="sphere", distance_m=1), 1.8),
    ],
)
def test_passes_reorder_the_stops_with_little_more_travel(geometry, most_travel):
    plain, passes = (
        Range(**vars(geometry) | {"passes": count}).hull(900).positions_m for count in (1, 3)
    )
    assert np.array_equal(np.unique(plain, axis=0), np.unique(passes, axis=0))
    assert np.all(np.ptp(passes[: len(passes) // 3], axis=0) >= 0.9 * np.ptp(plain, axis=0))
    travel = [np.linalg.norm(np.diff(stops, axis=0), axis=1).sum() for stops in (plain, passes)]
    assert travel[1] < most_travel * travel[0]


def test_a_few_more_stops_are_no_reason_to_solve_and_a_stop_that_is_taken_again_is(run):
    lab = Lab(run)
    lab.save(60)
    assert lab.watcher.solve()
    lab.save(2)
    assert not lab.watcher.solve()
    lab.write(0, lab.files[100].read_bytes())
    lab.settle()
    assert lab.watcher.solve()


def test_without_a_plan_a_table_with_one_roll_cannot_stop(run):
    lab = Lab(run, form="scan-table", stops=80)
    rows = pd.read_csv("all/scan.csv")
    for part, is_whole in ((rows[rows.group % 2 == rows.group[0] % 2], False), (rows, True)):
        part.to_csv("lab/scan.csv", index=False)
        lab.settle()
        assert lab.watcher.solve()
        assert lab.progress.is_enough == is_whole
