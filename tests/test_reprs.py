"""What a notebook shows of each object."""

from dataclasses import replace

import pytest

import nfpr
from tests.support import ROOT


@pytest.fixture(scope="module")
def objects():
    result = nfpr.read_result(ROOT / "tests/io/format-4#ahead")
    solution, pattern = result.at(), result.pattern
    return {
        "Result": replace(result, details={"antenna": "<b>Horn"}),
        "Solution": solution,
        "Scan": result.scan,
        "Pattern": pattern,
        "Figures": pattern.figures,
        "Cut": solution.cut("E"),
        "Comparison": nfpr.compare(result, result),
        "FarField": pattern.on_grid(10),
        "PatternTable": nfpr.PatternTable.of(pattern, 10),
        "Region": pattern.valid_region,
        "Hull": nfpr.Hull.uniform_sphere(1, 100),
    }


def test_each_repr_is_one_short_line(objects):
    for found in objects.values():
        assert "\n" not in repr(found)
        assert len(repr(found)) < 200, found


@pytest.mark.parametrize(
    "name", ["Result", "Solution", "Scan", "Pattern", "Figures", "Cut", "Comparison"]
)
def test_a_notebook_gets_a_table_in_which_text_stays_text(objects, name):
    table = objects[name]._repr_html_()
    assert table.count("<tr") > 1
    assert "<b>Horn" not in table
