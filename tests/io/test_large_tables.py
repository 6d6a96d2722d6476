"""The quick ways to write and read a table, against Python's own formatting and the csv module."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nfpr
from nfpr.io.csv_rows import write_csv_rows
from nfpr.io.parsing.plain_cells import PlainCells
from nfpr.io.parsing.table import table_below
from nfpr.io.parsing.text import TextFile
from tests.support import small_scan

QUICK = settings(max_examples=150, deadline=None, derandomize=True)
NUMBERS = st.floats(-1e300, 1e300) | st.sampled_from([np.nan, np.inf, -np.inf, 10.0, 1e10])


def written(columns, digits, labels=None):
    write_csv_rows(out := io.StringIO(), columns, digits, labels)
    return list(csv.reader(io.StringIO(out.getvalue(), newline="")))


@QUICK
@given(st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=5))
def test_written_numbers_keep_their_digits(rows):
    numbers = np.array(rows)
    found = np.array([[float(c or "nan") for c in row] for row in written([*numbers.T], [12, 9])])
    np.testing.assert_allclose(found[:, 0], numbers[:, 0], rtol=5.1e-12)
    np.testing.assert_allclose(found[:, 1], numbers[:, 1], rtol=5.1e-9)


def test_cells_are_as_short_as_printf_makes_them():
    values = np.r_[np.random.default_rng(0).uniform(1, 400, 5000), 0, 7, 100, -np.inf]
    rows = written([values, np.full(len(values), np.nan), values > 7], 9)
    assert rows == [[f"{value:.9g}", "", str(int(value > 7))] for value in values]


def test_labels_stay_text():
    rows = written([np.arange(4)], 9, np.array(["=1+1", 'a,"b"', "1.0", "null"]))
    assert [row[1] for row in rows] == ["'=1+1", 'a,"b"', "1.0", "null"]


def test_a_reading_of_zero_comes_back(tmp_path):
    scan = small_scan()
    scan = replace(scan, readings=scan.readings * (np.arange(len(scan)) > 0))
    nfpr.write_scan(scan, tmp_path / "scan.csv")
    assert nfpr.read_scan(tmp_path / "scan.csv").readings == pytest.approx(scan.readings, rel=1e-9)


def outcome(text):
    found = []
    try:
        table = table_below(TextFile("t.csv", text, ""), 0, delimiter=",")
        found += [table.lines.tolist(), table.cells[:, :].tolist()]
        for column in range(3):
            found += [table.cells[:, column].tolist(), repr(table.numbers(column, True))]
    except nfpr.InputError as error:
        found.append(str(error))
    return found


CELLS = st.sampled_from(["1", "-2.5e3", " 07", "0.1 "] * 6 + ["", "a", "nan", "1_0", "−1", "1,2"])


@QUICK
@given(st.lists(st.lists(CELLS, min_size=3, max_size=3).map(",".join), min_size=1, max_size=4))
def test_a_plain_table_reads_as_any_other(lines):
    text = "\n".join(["a,b,c", *lines, ""])
    assert outcome(text) == outcome(text + "# A comment makes it not plain.\n")


def test_a_programs_table_is_plain():
    assert PlainCells.of(["1,A,2", "3,B,4", ""], 3).numbers[2].tolist() == [2, 4]
