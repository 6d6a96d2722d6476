"""The examples in the docstrings of public functions. Those of the plots are tested with them."""

import doctest
import shutil

import pytest

import nfpr
from nfpr.io.results.result_file import store_result
from tests.support import ROOT

FUNCTIONS = [
    nfpr.transform,
    nfpr.retrieve_phase,
    nfpr.read_campaign,
    nfpr.read_scan,
    nfpr.write_scan,
    nfpr.read_probe,
    nfpr.read_result,
    nfpr.read_patterns,
    nfpr.write_patterns,
    nfpr.read_scenario,
    nfpr.read_study,
    nfpr.read_plan_request,
    nfpr.Pattern.at,
    nfpr.Probe.scan,
]


@pytest.fixture(scope="module")
def example_files(tmp_path_factory):
    """The files that the docstrings name, all of the example campaign."""
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(ROOT / "data", folder / "data")
    campaign = nfpr.read_campaign(folder / "data/horn-campaign/campaign.toml", frequency_hz=10e9)
    result = nfpr.transform(campaign.scan, probe=campaign.probe)
    (folder / "results").mkdir()
    store_result(result, folder / "results/result.h5")
    nfpr.write_scan(campaign.scan, folder / "scan.csv")
    nfpr.write_patterns([result.pattern], folder / "horn.sph")
    return folder


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_the_example_gives_what_it_shows(function, example_files, monkeypatch):
    monkeypatch.chdir(example_files)
    (example,) = doctest.DocTestFinder().find(function, globs={"nfpr": nfpr})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0
