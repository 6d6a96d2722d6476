import contextlib
import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfpr import InputError
from nfpr.io.instruments import parse_instrument
from nfpr.io.instruments.common import Hints
from nfpr.io.parsing import text
from nfpr.io.parsing.text import TextFile, read_text

# Each holds one trace: 0.1j at 2 GHz and −1 at 2.5 GHz.
DB, RI = "2.0e9,-20.0,90.0\n2.5e9,0.0,180.0\n", "2.0e9,0.0,0.1\n2.5e9,-1.0,0.0\n"
SIGLENT = "Trace Name,Trace A\nMeas Type,S21\nFormat,{}\n\nTrace Data\nFrequency,Formatted Data\n"
FIELDFOX = "! DATA Freq,S21\n! FREQ UNIT GHz\n! DATA UNIT {}\nBEGIN\n2.0,{}\n2.5,{}\nEND\n"
CSV = {
    "pna": f"!CSV A.01.01\n\nBEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)\n{DB}END\n",
    "pna displayed": f"BEGIN CH1_DATA\nFreq(Hz),B/A Log Mag(dB),B/A Phase(°)\n{DB}END\n",
    "fieldfox": FIELDFOX.format("dB", -20.0, 0.0) + FIELDFOX.format("Degrees", 90.0, 180.0),
    "rohde": f"# Version 1.00\nfreq[Hz],re:Trc1_S21,im:Trc1_S21,\n{RI}",
    "rohde old": f"freq,dbTrc1_S21,angTrc1_S21\n{DB}",
    "copper mountain": f"! CMT, S5048\n! Date: 01.02.2026\n! Stimulus(Hz), S21(Real), S21(Imag)\n{RI}",
    "anritsu": "!PARAMETER: ,S21\nPNT,FREQ1.GHZ,LINMAG1,PHASE1.DEG\n1,2.0,0.1,90.0\n2,2.5,1.0,180.0\n",
    "anritsu reordered": "!PARAMETER: ,S21\nPHASE1.DEG,LINMAG1,FREQ1.GHZ,PNT\n90.0,0.1,2.0,1\n180.0,1.0,2.5,2\n",
    "fieldfox reordered": "".join(
        f"! DATA S21,Freq\n! FREQ UNIT GHz\n! DATA UNIT {unit}\nBEGIN\n{a},2.0\n{b},2.5\nEND\n"
        for unit, a, b in [("dB", -20.0, 0.0), ("Degrees", 90.0, 180.0)]
    ),
    "fieldfox moved": "".join(
        f"S21,! DATA Freq\n,! FREQ UNIT GHz\n,! DATA UNIT {unit}\n,BEGIN\n{a},2.0\n{b},2.5\n,END\n"
        for unit, a, b in [("dB", -20.0, 0.0), ("Degrees", 90.0, 180.0)]
    ),
    "siglent reordered": "".join(
        "\n".join(",".join(row.split(",")[::-1]) for row in SIGLENT.format(form).split("\n"))
        + f"{a},2.0e9\n{b},2.5e9\n"
        for form, a, b in [("Log Mag", -20.0, 0.0), ("Phase", 90.0, 180.0)]
    ),
    "siglent": SIGLENT.format("Log Mag") + "2.0e9,-20.0\n2.5e9,0.0\n"
    + SIGLENT.format("Phase") + "2.0e9,90.0\n2.5e9,180.0\n",
    "script": "freq_MHz,S21_mag,S21_phase_deg\n2000.0,0.1,90.0\n2500.0,1.0,180.0\n",
}  # fmt: skip
OTHERS = {
    "touchstone": "! note\n   # GHz S MA R 50\n2 0.1 90\n2.5 1 180",
    "touchstone defaults": "# db mhz\n2000 -20 90 ! first\n2500 0 180\n",
    "touchstone 2": "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 1\n[Number of Frequencies] 2\n"
    "[Network Data]\n2 0 0.1\n2.5 -1 0\n[End]\n",
    "citi": "CITIFILE A.01.00\nNAME D\nVAR FREQ MAG 2\nDATA B/A MAGANGLE\n"
    "SEG_LIST_BEGIN\nSEG 2e9 2.5e9 2\nSEG_LIST_END\nBEGIN\n0.1,90\n1,180\nEND\n",
}
ENA = f'"# Channel 1"\n"# Trace 1"\nFrequency, Formatted Data, Formatted Data\n{RI}'
SPELLINGS = {
    "as is": str,
    "no last line end": str.rstrip,
    "upper case": str.upper,
    "tabs": lambda content: content.replace(",", "\t"),
    "decimal commas": lambda content: re.sub(r"(?<=\d)\.(?=\d)", ",", content.replace(",", ";")),
    "padding": lambda content: content.replace("\n", ",,\n,,\n"),
    "title": lambda content: "Horn 7, second run\n\n" + content,
}


def parse(content, name="file.csv", **hints):
    return parse_instrument(TextFile(name, content, ""), Hints(**hints))


def assert_is_the_trace(parsed):
    (trace,) = parsed.traces
    assert parsed.frequencies_hz.tolist() == [2e9, 2.5e9]
    assert trace.values == pytest.approx([0.1j, -1])


@pytest.mark.parametrize("name", CSV)
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_csv_exports_in_every_spelling(name, spelling):
    assert_is_the_trace(parse(SPELLINGS[spelling](CSV[name])))


@pytest.mark.parametrize("name", OTHERS)
@pytest.mark.parametrize("file_name", ["STOP.S1P", "stop.txt"])
def test_touchstone_and_citi_by_content(name, file_name):
    assert_is_the_trace(parse(OTHERS[name], file_name))


def test_touchstone_order_of_two_and_three_ports():
    two = parse("# Hz S RI R 50\n1e9 1 0 2 0 3 0 4 0\n")
    assert [(t.name, t.values[0]) for t in two.traces] == [
        ("S11", 1),
        ("S21", 2),
        ("S12", 3),
        ("S22", 4),
    ]
    three = parse("# Hz S RI R 50\n1e9 1 0 2 0 3 0\n4 0 5 0 6 0\n7 0 8 0 9 0\n")
    assert [(t.name, t.values[0]) for t in three.traces][1:4] == [
        ("S12", 2),
        ("S13", 3),
        ("S21", 4),
    ]


def test_quoted_commas_in_trace_names():
    parsed = parse(f'BEGIN CH1_DATA\nFreq(Hz),"A,1"(REAL),"A,1"(IMAG)\n{RI}END\n')
    assert parsed.traces[0].name == "A,1"


@pytest.mark.parametrize(
    ("content", "hints", "option"),
    [
        (ENA, {"values": "re-im"}, "--values"),
        (DB, {"values": "db-deg"}, "--values"),
        (
            "-20.0;90,0\n0;180\n".replace(".", ","),
            {"values": "db-deg", "sweep_hz": (2e9, 2.5e9)},
            "--sweep",
        ),
        (CSV["pna"].replace("e9", ""), {"frequency_unit": "GHz"}, "--frequency-unit"),
        (CSV["script"].replace("_MHz", ""), {"frequency_unit": "MHz"}, "--frequency-unit"),
        (
            f"Fq,Amp,Ph\n{DB}",
            {"columns": {"Fq": "f_hz", "amp": "a_db", "Ph": "a_deg"}},
            "--columns",
        ),
        (CSV["pna"] + CSV["pna"].replace("2.5e9", "3e9"), {"block": 1}, "--block"),
    ],
)
def test_what_a_file_does_not_say_needs_an_option(content, hints, option):
    with pytest.raises(InputError, match=option):
        parse(content)
    assert_is_the_trace(parse(content, **hints))


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (CSV["pna"].replace(",180.0\nEND", ""), "a.csv", "line 6: 2 values for 3 columns"),
        (CSV["pna"].replace("-20.0", "x"), "a.csv", "line 5, column S21(DB): 'x'"),
        (CSV["pna"].replace("Freq(Hz)", "Time(s)"), "a.csv", "time-domain"),
        ("freq[Hz],Trc1_S21[s]\n2e9,1e-9\n", "a.csv", "only the group delay of Trc1_S21"),
        ("# Hz S RI R 50\n2e9 1 0\n3e9 1\n", "a.s1p", "line 2: 5 numbers, where 1 ports need 3"),
        ("2 0.1 90\n", "a.s1p", "no valid option line"),
        (OTHERS["citi"].replace("1,180\n", ""), "a.cti", "expected a pair of values"),
    ],
)
def test_faults(content, name, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse(content, name)


def test_limits_refuse_before_parsing(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(text.MOST_BYTES + 1)
    with pytest.raises(InputError, match="over the limit"):
        read_text(tmp_path / "huge.csv")
    monkeypatch.setattr(text, "MOST_LINES", 2)
    with pytest.raises(InputError, match="lines are over the limit"):
        parse(CSV["pna"])


@pytest.mark.parametrize("content", [*CSV.values(), *OTHERS.values(), ENA])
@given(st.floats(0, 1), st.integers(0, 12), st.text('019 .,;-eE\n#!"()naif', max_size=5))
def test_damage_gives_traces_or_an_input_error(content, place, length, insert):
    start = int(place * len(content))
    with contextlib.suppress(InputError):
        parsed = parse(content[:start] + insert + content[start + length :], values="re-im")
        assert all(np.isfinite(trace.values).all() for trace in parsed.traces)


def test_real_files(run, reference):
    assumed = {"dB": "db", "linear magnitude": "linear", "phase in degrees": "phase"}
    for name, expected in json.loads((reference / "vna/expected.json").read_text())[
        "files"
    ].items():
        outcome = run("inspect", reference / "vna" / name, "--json")
        if "time_domain" in name or "group_delay" in name:
            assert outcome.status == 2, name
            continue
        if "assumed" in expected:
            assert "--values" in outcome.err, name
            outcome = run(
                "inspect",
                reference / "vna" / name,
                "--json",
                "--values",
                assumed[expected["assumed"]],
            )
        assert outcome.status == 0, outcome.err
        found = json.loads(outcome.out)
        sweep = found["frequencies_hz"]
        assert [len(sweep), sweep[0], sweep[-1]] == pytest.approx(
            [expected[key] for key in ("n_points", "f_first_hz", "f_last_hz")], rel=1e-9
        ), name
        names = [trace["name"] for trace in expected["traces"] if "unlabelled" not in trace["name"]]
        assert [trace["name"] for trace in found["traces"]] == names, name
        for key, index in (("first_trace_first", 0), ("first_trace_last", -1)):
            for part, value in (expected[key] or {}).items():
                values = found["traces"][0][part.replace("mag", "magnitude")]
                assert values[index] == pytest.approx(value, rel=1e-9, abs=1e-14), name
