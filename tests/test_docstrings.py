"""Every public function, class and method is documented in full, and its example is true."""

import doctest
import inspect
import re
import shutil

import pytest

import nfpr
from nfpr.io.results.result_file import store_result
from tests.arrays import steered_result
from tests.support import ROOT, SOURCES, small_scan

STUDY = """frequency = "2.4GHz"
antenna.type = "patch"
hull = { shape = "sphere", radius = "400mm" }
errors.noise_to_signal = 1e-3
study = { stops = [50], probes = ["l-shaped"], methods = ["r-projector"], trials = 1 }
"""


def public_objects():
    for module in (nfpr, nfpr.plots):
        for name in module.__all__:
            if inspect.isfunction(found := getattr(module, name)):
                yield found
            elif inspect.isclass(found):
                yield found
                for key, member in inspect.getmembers(found, inspect.isroutine):
                    function = getattr(member, "__func__", member)
                    is_own = inspect.isfunction(function) and "nfpr." in function.__module__
                    if is_own and not key.startswith("_"):
                        yield function


PUBLIC = {found.__qualname__: found for found in public_objects()}
WITH_EXAMPLES = [name for name, found in PUBLIC.items() if ">>>" in (found.__doc__ or "")]


def section(found, title):
    match = re.search(rf"^{title}:\n((?: .*\n?)+)", inspect.getdoc(found) or "", re.MULTILINE)
    return match[1] if match else ""


def entries(found, title):
    return re.findall(r"^ {4}\**(\S[^:\n]*):", section(found, title), re.MULTILINE)


def test_functions_classes_and_methods_are_all_found():
    assert {"transform", "plot_cut", "Scan", "Scan.join", "Sources.dipoles"} <= set(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_its_sections(name):
    if inspect.isclass(found := PUBLIC[name]):
        assert section(found, "Example")
        assert all(entry.isidentifier() for entry in entries(found, "Attributes"))
        return
    signature = inspect.signature(found)
    assert set(entries(found, "Args")) == set(signature.parameters) - {"self", "cls"}
    assert bool(section(found, "Returns")) == (signature.return_annotation not in (None, "None"))
    if name.startswith("read_") or "raise " in inspect.getsource(found):
        assert section(found, "Raises")


@pytest.fixture(scope="module")
def example_files(tmp_path_factory):
    """The files that the examples name."""
    folder = tmp_path_factory.mktemp("examples")
    for name in ("data", "probes"):
        shutil.copytree(ROOT / name, folder / name)
    campaign = nfpr.read_campaign(folder / "data/horn-campaign/campaign.toml", frequency_hz=10e9)
    sweep = nfpr.Scan.join([small_scan(frequency_hz=hz) for hz in (2e8, 3e8)])
    results = {
        "results": nfpr.transform(campaign.scan, probe=campaign.probe),
        "sweep": nfpr.transform(sweep, SOURCES),
        "beams": steered_result(),
        "array": steered_result().of_state("ahead"),
    }
    for name, result in results.items():
        (folder / name).mkdir()
        store_result(result, folder / name / "result.h5")
    nfpr.write_scan(campaign.scan, folder / "scan.csv")
    for name in ("horn.sph", "model.sph"):
        nfpr.write_patterns([results["results"].pattern], folder / name)
    (folder / "study.toml").write_text(STUDY)
    return folder


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_gives_what_it_shows(name, example_files, monkeypatch):
    monkeypatch.chdir(example_files)
    example = doctest.DocTestParser().get_doctest(
        PUBLIC[name].__doc__, {"nfpr": nfpr}, name, None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0
