import shutil
from dataclasses import dataclass, fields, is_dataclass
from inspect import isabstract, signature
from pathlib import Path
from typing import get_args, get_type_hints

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nfpr
from nfpr.io.results.records import load, store
from nfpr.io.results.result_file import store_result
from nfpr.io.results.schema import FORMAT_VERSION, SCHEMA, Record

FORMAT_1 = Path(__file__).with_name("format-1")


def assert_same(a, b):
    if is_dataclass(a):
        assert type(a) is type(b)
        for field in fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, tuple):
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(a, b)


@pytest.mark.parametrize("kind", SCHEMA)
def test_every_field_is_in_the_schema(kind):
    cls, names = SCHEMA[kind]
    assert sorted(names.values()) == sorted(signature(cls).parameters)


def test_every_record_that_a_result_can_hold_is_in_the_schema():
    def records(hint):
        if is_dataclass(hint) and hint.__module__.startswith("nfpr."):
            yield from [hint] * (not isabstract(hint))
        is_ours = isinstance(hint, type) and hint.__module__.startswith("nfpr.")
        for part in hint.__subclasses__() if is_ours else get_args(hint):
            yield from records(part)

    known = {record.cls for record in SCHEMA.values()}
    held = {r for cls in known for hint in get_type_hints(cls).values() for r in records(hint)}
    assert {nfpr.MeshSources, nfpr.Element} <= held
    assert held - known == set()


def test_every_record_of_version_1_opens():
    result = nfpr.read_result(FORMAT_1 / "every_record.h5")
    sphere, cylinder, plane, mesh = (solution.sources for solution in result.solutions)
    assert (sphere.radius_m, cylinder.height_m, plane.y_m) == (0.01, 0.02, 0.02)
    assert mesh.triangles.shape == (4, 3)
    assert result.failures == {2e10: "no signal"}
    assert result.solutions[0].channel_factors == {"Ä": 1, "B": 0.5 - 0.5j}
    assert result.solutions[0].verdict.name == "RELIABLE"
    first, second = result.settings.probe.elements
    assert (first.name, first.calibration, first.response.error_db) == ("Ä", 0.5j, -40)
    assert first.response is second.response


@pytest.mark.parametrize("name", ["result.h5", "every_record.h5"])
def test_a_migrated_result_is_written_and_read_whole(name, tmp_path):
    result = nfpr.read_result(FORMAT_1 / name)
    store_result(result, tmp_path / "result.h5")
    assert_same(result, nfpr.read_result(tmp_path))
    with h5py.File(tmp_path / "result.h5") as file:
        assert file.attrs["format_version"] == FORMAT_VERSION
        assert file["result/settings/probe/elements/0"].attrs["type"] == "probe_element"


def test_the_code_can_be_renamed_and_extended_without_touching_the_file(monkeypatch):
    @dataclass
    class Horn:
        broad_m: float
        narrow_m: float
        flare_deg: float = 5.0

    names = {"width_m": "broad_m", "height_m": "narrow_m", "flare_deg": "flare_deg"}
    monkeypatch.setitem(SCHEMA, "waveguide_response", Record(Horn, names))
    assert nfpr.read_result(FORMAT_1).settings.probe.elements[0].response == Horn(0.02286, 0.01016)


def test_an_unknown_member_is_not_passed_over(tmp_path):
    path = shutil.copy(FORMAT_1 / "result.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        file["result/settings/probe/novelty"] = np.eye(2)
    with pytest.raises(nfpr.InputError, match="novelty of its probe needs a newer nfpr"):
        nfpr.read_result(path)


PLAIN = st.none() | st.booleans() | st.integers() | st.floats() | st.complex_numbers() | st.text()
VALUES = st.recursive(
    PLAIN | st.just(np.eye(2)),
    lambda inner: st.tuples(inner, inner) | st.dictionaries(st.text(), inner, max_size=2),
    max_leaves=5,
)


@given(VALUES)
def test_any_nesting_of_values_comes_back(value):
    with h5py.File("values", "w", driver="core", backing_store=False) as file:
        store((value,), file, "values")
        assert_same((value,), load(file, "values"))
