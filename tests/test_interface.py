"""What editors, type checkers and scripts see of the package."""

import inspect
import re
from typing import get_args, get_type_hints

import pytest
from mypy import api

import nfpr
from tests.support import ROOT

RELEASED = """BoxSources CylinderSources DipoleResponse Element Hull InputError MeshSources Pattern
PatternResponse PatternTable PlaneSources Probe Result Retrieval Scan Solution SphereSources
WaveguideResponse __version__ analyse_phase_problem gain_by_comparison make_plan read_campaign
read_mesh read_patterns read_plan_request read_probe read_result read_scan read_scenario
read_study retrieve_phase transform write_patterns write_scan"""

SCRIPT = """import nfpr
campaign: nfpr.Campaign = nfpr.read_campaign("a.toml", time_convention="physics")
result = nfpr.transform(campaign.scan, nfpr.SphereSources(0.1, kind="magnetic"))
figures: nfpr.Figures = result.at("8GHz").figures
nfpr.plots.plot_map(result, "axial-ratio", projection="uv")
nfpr.trasnform(1, nonsense=2)  # wrong
nfpr.transform(campaign.scan, "sphere:1", nonsense=2)  # wrong
figures.directivity_db  # wrong
nfpr.SphereSources(0.1, kind="magentic")  # wrong
nfpr.read_scan("a.csv", time_convention="physical")  # wrong
nfpr.plots.plot_cut(result, "V")  # wrong
nfpr.plots.plot_map(result, "copolar")  # wrong
nfpr.plots.plot_sweep(result, "sidelobes")  # wrong
"""


def test_a_type_checker_finds_the_mistakes_and_nothing_else(monkeypatch):
    monkeypatch.chdir(ROOT)
    # Without the other installed packages, mypy takes seconds and not a minute.
    options = ["--config-file=", "--no-site-packages", "--follow-imports=silent"]
    report, _, _ = api.run([*options, "--cache-dir=.mypy_cache/script", "-c", SCRIPT])
    found = {int(line) for line in re.findall(r"^<string>:(\d+): error", report, re.MULTILINE)}
    lines = enumerate(SCRIPT.splitlines(), start=1)
    assert found == {number for number, line in lines if line.endswith("# wrong")}, report


def test_the_names_of_the_release_stay():
    assert set(RELEASED.split()) <= set(nfpr.__all__) == set(dir(nfpr))
    with pytest.raises(AttributeError, match="trasnform"):
        nfpr.trasnform  # noqa: B018


def test_what_a_public_function_returns_is_public():
    public = [getattr(nfpr, name) for name in nfpr.__all__]
    for function in filter(inspect.isfunction, public):
        returned = get_type_hints(function)["return"]
        for kind in (returned, *get_args(returned)):
            assert kind in public or not kind.__module__.startswith("nfpr."), function


def test_the_reference_names_everything():
    words = set(re.findall(r"\w+", (ROOT / "docs/python.md").read_text("utf-8")))
    assert {*nfpr.__all__, *nfpr.plots.__all__} - words == {"__version__"}
