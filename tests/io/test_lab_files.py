"""Tables and folders as labs keep them."""

import io
import json
import re
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io

import nfpr
from nfpr.cli.spelling import spell_out_symbols
from nfpr.io.parsing.text import LONGEST_LINE

PLANE = 'frequency = "1GHz"\n[hull]\nshape = "plane"\nz = 1\n[readings]\n'
TABLE = PLANE + 'table = "a.csv"\ncoherent = "all"\n'
MANIFEST = PLANE + 'manifest = "stops.csv"\ncoherent = "all"\n'
FILES = PLANE + 'files = "vna/x{x_mm}_y{y_mm}.csv"\ncoherent = "all"\n'
ROWS = "0,5,-20,90\n10,5,0,180\n"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def campaign(text, table=None):
    if table is not None:
        Path("a.csv").write_text(table, encoding="utf-8")
    Path("campaign.toml").write_text(text, encoding="utf-8")
    return nfpr.read_campaign("campaign.toml").scan


def inspect(run, content, *options):
    Path("a.csv").write_text(content)
    outcome = run("inspect", "a.csv", "--json", *options)
    return json.loads(outcome.out) if outcome.status == 0 else outcome.err


def assert_is_the_table(scan):
    assert scan.positions_m.ravel() == pytest.approx([0, 0.005, 1, 0.01, 0.005, 1])
    assert scan.readings == pytest.approx([0.1j, -1])


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("x,y,a,a\nmm,mm,dB,deg\n" + ROWS, ""),
        ("x_mm,y,a,a\n[mm],(mm),dB,°\n" + ROWS, ""),
        ("x y a a\nmm mm dB deg\n-------\n" + ROWS.replace(",", " "), ""),
        ("X (mm)  Y (mm)  dB(a) []  ang_deg(a) [deg]\n" + ROWS.replace(",", "  "), ""),
        ("note\n" * 400 + "x_mm,y_mm,a_db,a_deg\n" + ROWS, ""),
        ("x_mm,y_mm,a_db,,\n" + ROWS, '4 = "a_deg"'),
        (ROWS, '1 = "x_mm", 2 = "y_mm", 3 = "a_db", 4 = "a_deg"'),
    ],
    ids=range(7),
)
def test_headers(table, columns):
    assert_is_the_table(campaign(f"{TABLE}columns = {{ {columns} }}", table))


def test_a_column_without_a_title(run):
    text = "freq_ghz,S21_db\n1,-20,0.0\n2,-20,0.0\n"
    assert inspect(run, text)["traces"][0]["magnitude"] == pytest.approx([0.1, 0.1])
    assert "--columns 3=phase_deg" in inspect(run, text := text.replace("0.0", "90"))
    assert inspect(run, text, "--columns", "3=S21_deg")["traces"][0]["im"][0] == pytest.approx(0.1)


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#NAME?", "#WERT!", "#¡REF!", "#Н/Д", "####"])
def test_a_spreadsheets_error_is_no_comment(error):
    with pytest.raises(nfpr.InputError, match=f"line 3, column x_mm: '{re.escape(error)}'"):
        campaign(TABLE, f"x_mm,y_mm,a_db,a_deg\n# 1,2,3,4\n{error},5,0,0\n{ROWS}")


@pytest.mark.parametrize("title", ["a_phase", "Phase", "arg(a)", "a_ph_deg", "phase_deg"])
def test_a_phase_that_is_not_understood_is_not_dropped(title):
    table, text = f"x_mm,y_mm,a_db,{title}\n{ROWS}", TABLE + 'traces = "a"\n'
    with pytest.raises(nfpr.InputError, match='give it the title "a_deg"'):
        campaign(text, table)
    assert_is_the_table(campaign(f'{text}columns = {{ "{title}" = "a_deg" }}'))
    assert not campaign(f'{text}columns = {{ "{title}" = "unused" }}').has_phase


def test_inspect_describes_positions_without_a_frequency(run):
    names = [f"--columns={n}={title}" for n, title in enumerate(("x_mm", "y_mm", "a_db"), start=1)]
    for found in (inspect(run, "x_mm,y_mm,a_db,note\n" + ROWS), inspect(run, ROWS, *names)):
        assert (found["format"], found["rows"]) == ("table of positions", 2)
        assert found["coordinates"]["x_mm"] == {"from": 0, "to": 10, "count": 2}
        assert found["traces"][0]["magnitude"] == pytest.approx([0.1, 1])
    assert inspect(run, "x_m,y_m,z_m,px,py,pz,re,im\n0,0,1,1,0,0,1,1\n")["rows"] == 1


@pytest.mark.parametrize("content", ['{"a": [\n1,\n2]}', "MESH 7\n1 2 3\n4 5\n", "words\n", ROWS])
def test_an_unknown_format_is_called_unknown(run, content):
    assert "a.csv: unknown format" in inspect(run, content)


def test_a_file_of_one_long_line(run):
    assert "characters are over the limit" in inspect(run, "1," * LONGEST_LINE)


def test_workbooks():
    book = openpyxl.Workbook()
    book.active.append(["Horn 7"])
    for title in ("Run 1", "Run 2"):
        sheet = book.create_sheet(title)
        for row in ([], ["x_mm", "y_mm", "a_db", "a_deg"], [0, 5.0, -20, "90"], [10, 5, 0, 180]):
            sheet.append(row)
        book.save(f"{title}.xlsx")
    assert_is_the_table(scan := campaign(TABLE.replace("a.csv", "Run 1.xlsx")))
    assert scan.place(1) == "Run 1.xlsx, line 4"
    with pytest.raises(nfpr.InputError, match="the sheets Run 1, Run 2 each hold a table"):
        campaign(TABLE.replace("a.csv", "Run 2.xlsx"))
    assert_is_the_table(campaign(TABLE.replace("a.csv", "Run 2.xlsx#Run 2")))
    sheet["A3"] = "#N/A"
    book.save("a.xlsx")
    with pytest.raises(nfpr.InputError, match="line 3, column x_mm"):
        campaign(TABLE.replace("a.csv", "a.xlsx#Run 2"))


def test_files_of_arrays_get_advice(run):
    np.savez("a.npz", a=[1])
    scipy.io.savemat("a.mat", {"a": [1]})
    assert "the key matrices" in run("inspect", "a.npz").err
    assert "the key matrices" in run("transform", "a.mat", "-o", "out").err


def write_stops(end="END\n"):
    """A 3 × 3 plane, with a manifest."""
    Path("vna").mkdir(exist_ok=True)
    stops = {f"vna/x0{x}_y{y}.csv": (x, y) for x in range(3) for y in range(3)}
    for name, (x, y) in stops.items():
        rows = f"1e9,{-x}.5,{y}.5\n2e9,-1.5,2.25\n"
        Path(name).write_text(f"! {name}\nBEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)\n{rows}{end}")
    rows = "".join(f"{x},{y},{name}\n" for name, (x, y) in stops.items())
    Path("stops.csv").write_text("x_mm,y_mm,file\n" + rows)
    return [Path(name) for name in stops]


def test_each_row_knows_its_place_and_the_positioners_coordinates():
    write_stops()
    scan = campaign(
        MANIFEST.replace("[readings]", "[[readings]]")
        + '[[readings]]\ntable = "a.csv"\ncoherent = "all"\nhull = { shape = "sphere", radius = 1 }',
        "theta_deg,phi_deg,a_db,a_deg\n\n" + ROWS,
    ).select([5, 10])
    assert [scan.place(0), scan.place(1)] == ["vna/x01_y2.csv", "a.csv, line 4"]
    assert scan.coordinates["y_m"] == pytest.approx([0.002, np.nan], nan_ok=True)
    assert scan.coordinates["theta_deg"][1] == 10


def test_all_missing_files_are_named_at_once(run):
    paths = write_stops()
    assert campaign(FILES).notes == ()
    for path in paths[-2:]:
        path.unlink()
    names = "vna/x02_y1.csv, vna/x02_y2.csv"
    assert f"2 files are missing: {names}" in campaign(FILES).notes[0]
    with pytest.raises(nfpr.InputError, match=f"2 of 9 files are missing: {names}"):
        campaign(MANIFEST)
    assert names in run("inspect", "campaign.toml").err
    assert len(campaign(MANIFEST + 'exclude = "x02_y[12].csv"')) == 7


def test_all_unreadable_files_are_named_at_once():
    for path in write_stops()[3:5]:
        path.write_text("")
    with pytest.raises(nfpr.InputError, match=r"x01_y0\.csv: the file is empty\n1 more .*x01_y1"):
        campaign(FILES)


def test_identical_files_are_named(run):
    paths = write_stops()
    paths[4].write_text("! later\n" + paths[3].read_text())
    (note,) = campaign(MANIFEST).notes
    assert "vna/x01_y0.csv = vna/x01_y1.csv" in note
    assert json.loads(run("inspect", "campaign.toml", "--json").out)["notes"] == [note]
    assert note in run("transform", "campaign.toml", "--sources", "sphere:2", "-o", "out").err


def test_a_pna_file_without_end_is_judged_by_its_siblings(run):
    path = write_stops(end="")[2]
    assert "no END" in run("inspect", path).out
    assert len(campaign(FILES)) == 9
    whole = path.read_text()
    for cut, fault in ((2, "is cut short"), (len("2e9,-1.5,2.25\n"), "has rows missing")):
        path.write_text(whole[:-cut])
        with pytest.raises(nfpr.InputError, match=rf"x00_y2\.csv {fault}"):
            campaign(FILES)


@pytest.mark.parametrize(
    "text", [MANIFEST, FILES, FILES.replace('"vna/', "'vna\\").replace('.csv"', ".csv'")]
)
def test_exclude_as_written_on_windows(text):
    write_stops()
    scan = campaign(text + r"exclude = ['VNA\X01_Y1.CSV', 'other.csv']")
    assert len(scan) == 8
    assert scan.notes == ("Under exclude, no file matches other.csv.",)


@pytest.mark.parametrize("name", [r"tables\new.csv", r"C:\Users\a.csv", "tables\\"])
def test_a_backslash_between_double_quotes_gets_a_hint(name):
    with pytest.raises(nfpr.InputError, match=r"line 6: .* or use single quotes"):
        campaign(TABLE.replace("a.csv", name))


def test_backslashes_that_toml_allows():
    Path("tables").mkdir()
    Path("tables/new.csv").write_text("x_mm,y_mm,a_db,a_deg\n" + ROWS)
    for name in (r"'tables\new.csv'", r'"tables\\new.csv"  # not "a\b"'):
        assert_is_the_table(campaign(TABLE.replace('"a.csv"', name)))


@pytest.mark.parametrize(("encoding", "degrees"), [("cp1252", "°"), ("ascii", " deg")])
def test_symbols_are_spelled_where_the_output_lacks_them(monkeypatch, encoding, degrees):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    spell_out_symbols()
    print("θ = −3°, φ ≥ 2 λ", end="", flush=True)
    assert stream.buffer.getvalue().decode(encoding) == f"theta = -3{degrees}, phi >= 2 lambda"


@pytest.mark.parametrize(
    ("spelled", "text"),
    [(r'"a\nb\t\"c\""', 'a\nb\t"c"'), ('"""a \\\n  b"""', "a b"), ("'''\n\"c:\\x\"'''", '"c:\\x"')],
)
def test_the_words_of_a_measurement_may_hold_any_escape(spelled, text):
    assert_is_the_table(
        campaign(f"{TABLE}[measurement]\nnotes = {spelled}\n", "x_mm,y_mm,a_db,a_deg\n" + ROWS)
    )
    assert list(nfpr.read_campaign("campaign.toml").details.values()) == [text]


@pytest.mark.parametrize("place", [1, 2])
def test_a_workbook_row_of_errors_is_refused(place):
    book, rows = openpyxl.Workbook(), [[0, 5, -20, 90], [10, 5, 0, 180]]
    sheet = book.create_sheet("Run")
    for row in (["x_mm", "y_mm", "a_db", "a_deg"], *rows[:place], ["#DIV/0!"] * 4, *rows[place:]):
        sheet.append(row)
    book.save("a.xlsx")
    with pytest.raises(nfpr.InputError, match=f"line {place + 2}, column .*#DIV/0!"):
        campaign(TABLE.replace("a.csv", "a.xlsx"))
