"""What editors, type checkers and scripts see of the package."""

import inspect
import re
from typing import get_args, get_type_hints

import pytest
from mypy import api

import nfpr
from tests.releases.interface import interface
from tests.support import ROOT

RELEASES = sorted((ROOT / "tests/releases").glob("*.txt"))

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


def parsed(lines):
    parts = (line.removesuffix(")").partition("(") for line in lines)
    return {name: [word for word in words.split(", ") if word] for name, _, words in parts}


def breaks(released, current):
    """What a program that was written for the release could no longer do."""
    for name, before in released.items():
        if (now := current.get(name)) is None:
            yield f"{name} is gone"
            continue
        places, placed = ([w.strip("!") for w in words if "=" not in w] for words in (before, now))
        if placed[: len(places)] != places:
            yield f"{name} takes {placed}, not {places}"
        for word in {w.strip("=!") for w in before} - {w.strip("=!") for w in now}:
            yield f"{name} lacks {word}"
        needed, required = ({w.strip("=!") for w in words if "!" in w} for words in (before, now))
        yield from (f"{name} now needs {word}" for word in required - needed)


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)
def test_every_name_argument_and_flag_of_a_release_stays(path):
    assert [*breaks(parsed(path.read_text("utf-8").splitlines()), parsed(interface()))] == []


def test_each_kind_of_break_is_found():
    released = parsed(["a.b", "f(x!, y, z=)"])
    assert not [*breaks(released, parsed(["a.b", "f(x, y, z, w=)", "g()"]))]
    for changed in ("f(y, x!, z=)", "f(x!, y)", "f(x!, y, z=!)"):
        assert len([*breaks(released, parsed([changed]))]) == 2


def test_the_package_shows_its_public_names_and_no_others():
    assert set(nfpr.__all__) == set(dir(nfpr))
    with pytest.raises(AttributeError, match="trasnform"):
        nfpr.trasnform  # noqa: B018


def test_remarked_still_works_and_says_that_it_will_go():
    solution = nfpr.read_result(ROOT / "tests/io/format-1").solutions[0]
    with pytest.deprecated_call():
        remarked = solution.remarked("The door was open.", nfpr.Verdict.UNRELIABLE)
    assert (remarked.verdict, remarked.reasons[0]) == ("unreliable", "The door was open.")


def test_what_a_public_function_returns_is_public():
    public = [getattr(nfpr, name) for name in nfpr.__all__]
    for function in filter(inspect.isfunction, public):
        returned = get_type_hints(function)["return"]
        for kind in (returned, *get_args(returned)):
            assert kind in public or not kind.__module__.startswith("nfpr."), function
