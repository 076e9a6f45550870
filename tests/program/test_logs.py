"""Logs as instruments write them: with gaps, codes, titles, units and legends. All are made up."""

import re
import tomllib

import numpy as np
import pytest
from support.program import GATE

CART = {
    "system": {"states": ["p"], "inputs": ["u"], "A": [[1]], "B": [[1]], "start": 1, "target": 0},
    "cost": {"Q": 1, "R": 1},
    "risk": {"g": "p - 2 + 1e-30 * w", "ambiguity": "robust"},
    "mpc": {"horizon": 1, "initial_inputs": [[-1]]},
    "study": {"iterations": 1},
}
WAVES = [1.2, 1.4, 0.9, 1.3]
ROWS = "".join(f"{t},{w},{200 + 7 * t}\n" for t, w in enumerate(WAVES))
TIMED = "".join(f"2024-05-06 10:0{t},{w},{200 + 7 * t}\n" for t, w in enumerate(WAVES))
HEADER = "time,wave,angle\n"
ALONE = "".join(f"{w}\n" for w in WAVES)


def check(drmpc, text, status=0, **keys):
    (drmpc.folder / "log.txt").write_text(text)
    scenario = CART | {"uncertainty": {"samples": "log.txt", "bins": 4096} | keys}
    return drmpc("check", drmpc.file(scenario), status=status)


def samples(drmpc, text, **keys):
    table = re.findall(r"^ +\d+ +(\S+) +\S+ +(\d+)$", check(drmpc, text, **keys).stdout, re.M)
    return [float(value) for value, count in table for _ in range(int(count))]


def column(values):
    return HEADER + "".join(f"{t},{value},0\n" for t, value in enumerate(values))


def test_gaps_are_passed_over_and_counted(drmpc):
    marks = ["", '""', "NA", "N/A", "NaN", "-nan", "MM", "?", "--", ".", "null", "None", "<NA>"]
    marks += ["#N/A", "#NV", "#N/D", "#N/B", "#I/T", "#Н/Д", "#SAKNAS!", "#DIV/0!", "k.A.", "n.d."]  # noqa: RUF001
    text = column([marks[0], *WAVES[:2], *marks[1:-1], *WAVES[2:], marks[-1]])
    for columns in ("wave", 1):
        assert samples(drmpc, text, columns=columns) == sorted(WAVES)
    said = f"{len(marks)} gaps in log.txt, and read 4 samples"
    assert said in check(drmpc, text, columns=1).stdout
    assert said in drmpc("run", "scenario0.toml", "-o", "a.h5", "--quiet").stdout
    assert said in drmpc("summary", "a.h5").stdout


def test_a_gap_in_one_column_drops_the_whole_row(drmpc):
    (drmpc.folder / "log.csv").write_text("dx,dy\n0.1,0.2\n,0.1\n0.3,\n-99,0\n0,-0.1\n")
    scenario = tomllib.loads(GATE.read_text())
    scenario["uncertainty"] = {"samples": "log.csv", "missing": [-99]}
    scenario["obstacle"][0]["shift"] = [[1, 0], [0, 1]]
    study = drmpc.study(scenario, "study.sequences=1")
    assert tomllib.loads(study["scenario"][0])["uncertainty"]["support"] == [[0, -0.1], [0.1, 0.2]]


LAYOUTS = {
    "titles with numbers": "Site,7\nPosition,50.1,5.2,120,2\n17,3\n" + HEADER + ROWS,
    "a small table above": "month,year\n1,2018\n2,2011\n3,2020\n" + HEADER + TIMED,
    "a title like a row": "100001,5.5,120\n" + HEADER + ROWS,
    "a title that names it": "Channel,wave\nHeight,80\nScale,0.7\n" + HEADER + TIMED,
    "units": '"LOG","mast","7"\n' + HEADER + "s,m,deg\n,Avg,Smp\n" + TIMED,
    "a legend": HEADER + ROWS + "\nwave: height (m) at 10 m\n0 = north, 90 = east\nRows,4\n",
    "a legend at once": HEADER + TIMED + "End of file\n(c) 2024\n",
    "a note amid": HEADER + ROWS.replace("2,0.9", "logger restarted\n2,0.9"),
    "joined with titles": "".join(
        f"Run,{n}\n{HEADER}{part}" for n, part in enumerate([TIMED[:50], TIMED[50:]])
    ),
    "cut off": HEADER + ROWS + "4",
    "comments": "#time wave angle\n#s m deg\n# wave is the significant one\n"
    + ROWS.replace(",", "  "),
    "no time": "Tool\t\nSamples\t4\nStep\t0,001\n***\t\nX\twave\tNote\n"
    + "".join(f"\t{w}\n" for w in WAVES).replace(".", ","),
    "blank cells": "time  wave  angle\n   0   1.2    200\n   1          207\n"
    "   2   1.4    214\n   3   0.9    221\n   4   1.3\n",
    "decimal commas": "time wave angle\n" + ROWS.replace(",", " ").replace(".", ","),
    "mostly gaps": "time;wave;angle\n" + "6 May 2024;;\n" * 9 + TIMED.replace(",", ";"),
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_a_column_is_found_by_heading_and_by_position(drmpc, text):
    for columns in ("wave", 1):
        assert samples(drmpc, text, columns=columns) == sorted(WAVES)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (" Testville\n 50.00 5.00 120 m version 1\n" + ROWS.replace(",", " "), {"columns": 1}),
        ("PLACE,X,-,50.0,5.0\nDESIGN,1,,6.0,4.0,1.5\nDATA,1,1,Monday\n" + ROWS, {"columns": 1}),
        ("time   wave height  angle\n" + ROWS.replace(",", "   "), {"columns": "wave height"}),
        ("Logger v2.1\n2024-05-06\n" + ALONE + "\nMeasured at 10 m\n", {}),
        ("Logger,DL1\nRate,10\nGain,2\n" + re.sub(",2..", "", ROWS), {"columns": 1}),
        ("when wave angle\n" + TIMED.replace(",", " "), {"columns": "wave"}),
        ("1.2,NaN,1.4,0.9,-999,1.3", {"missing": [-999]}),
        (column([*WAVES, "ERR", 99]), {"columns": 1, "missing": ["ERR", 99]}),
        (HEADER + "0,9300,0\n" + ROWS, {"columns": "wave", "skip_rows": 2}),
    ],
    ids=range(9),
)
def test_other_layouts(drmpc, text, keys):
    assert samples(drmpc, text, **keys) == sorted(WAVES)


@pytest.mark.parametrize("code", [99, 99.99, 999.9, -9999, -99.9, 32767, 9.96921e36, -7999])
def test_a_code_is_refused_until_the_user_says_what_it_is(drmpc, code):
    text = column([code, *WAVES, code, code, code, code])
    error = check(drmpc, text, status=2, columns="wave").stderr
    assert f'log.txt:2: column "wave" has {code} in 5 rows' in error
    assert f"uncertainty.missing = [{code}]" in error
    assert samples(drmpc, text, columns="wave", missing=[code]) == sorted(WAVES)
    if code < 1e6:
        assert samples(drmpc, text, columns="wave", missing=[]).count(code) == 5


@pytest.mark.parametrize(
    "values",
    [
        [91, 92, 99, 93, 92, 91],
        [1012, 999, 1013, 1015],
        [*range(0, 101, 3), 99],
        [-1, 0, 1, 0, 2, 0],
        [*range(-1, 12)],
        [-100, 0, 100, 0, 0],
        [1, 0, 0, 0, 0, 0, 0],
        [1.2, 1.4, 57.3, 0.9, 1.3],
        [1, 1, 1, 1, 4],
    ],
    ids=str,
)
def test_real_values_are_data(drmpc, values):
    assert samples(drmpc, column(values), columns="wave") == sorted(values)


@pytest.mark.release_only
def test_noise_of_many_kinds_is_never_doubted(drmpc):
    random = np.random.default_rng(0)
    for distribution in (random.normal, random.laplace, random.exponential, random.lognormal):
        for size in (12, 40, 1000):
            for scale in (0.01, 30):
                values = np.round(scale * distribution(size=size), 4)
                assert len(samples(drmpc, column(values), columns=1)) == size


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (column([*range(0, 360, 17), 999]), {"columns": 1}, "has 999 in 1 row"),
        (column([99, 99, 99]), {"columns": 1}, "has 99 in 3 rows"),
        (column([*np.arange(20, 30) / 10, -200]), {"columns": 1}, "has -200"),
        (column([*range(5, 900, 37), -200, -200]), {"columns": 1}, "has -200"),
        (column([0, 450, 900, -99]), {"columns": 1}, "has -99"),
        (column([2.2, 6.1, 3.3, 4.5, -1, 5.0]), {"columns": 1}, "has -1 "),
        (column([*WAVES, 3276.7]), {"columns": 1}, "has 3276.7"),
        ("4\n" + ALONE, {}, "4 is the number of values that follow"),
        ("t;p\n0;998\n1;1.013\n2;1.020\n", {"columns": 1}, "could mark thousands"),
        ("wave angle\n" + ROWS.replace(",", " "), {"columns": "angle"}, "2 words over 3"),
        ("t wave angle flag\n" + TIMED.replace(",", " "), {"columns": "angle"}, "which is which"),
        (column([*WAVES, 99, 999]), {"columns": 1, "missing": [99]}, r"missing = \[99, 999\]"),
        ("9300\n" + ALONE, {}, "begins with 9300, far .*skip_rows = 1 .* = 0 if it is data"),
        (HEADER + "0,80,0\n" + ROWS, {"columns": "wave"}, "skip_rows = 2 .* = 1 if it is data"),
        ("5000,1.1,9000\n" + ROWS, {"columns": 1}, "far from the rest.*skip_rows"),
        ("0,1,2\n" + ROWS, {"columns": 1}, "numbers the columns.*skip_rows"),
        ("4,1.5\n" + ROWS, {"columns": 1}, "2 cells where the rest have 3.*skip_rows"),
        (HEADER + "start,1.1,200\n" + ROWS, {"columns": "wave"}, 'begins with "start".*skip_rows'),
        (column([*WAVES, ">9.5"]), {"columns": 1}, 'log.txt:6: .* ">9.5"'),
        (column(["#####", *WAVES]), {"columns": 1}, 'log.txt:2: .* "#####"'),
        (ALONE + "inf\n", {}, 'log.txt:5: .* "inf"'),
        (ALONE + "4.8\n", {}, "the sum of the rest"),
        (HEADER + ROWS + "time,angle,wave\n" + ROWS + ROWS, {"columns": "wave"}, "log.txt:6:"),
        (HEADER + ROWS + "time,angle,wave\n" + ROWS + ROWS, {"columns": 1}, "log.txt:6:"),
        (
            "#t wave angle\n# wave is height\n" + ROWS.replace(",", " "),
            {"columns": "wave"},
            "may each",
        ),
        ("t mean wave angle\n" + ROWS.replace(",", " "), {"columns": "wave"}, "4 words over 3"),
        ((ROWS + "4,,228\n" + ROWS).replace(",", " "), {"columns": 1}, "which is missing"),
        (column(["NA", ""]), {"columns": 1}, "only 2 gaps"),
        (ROWS, {"columns": 3}, "3 columns, so there is no column 3"),
        (ROWS, {"columns": 1, "skip_rows": 9}, "after uncertainty.skip_rows"),
        (ROWS, {"columns": 1, "missing": [True]}, r"missing\[0\] is true"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "",
)
def test_what_is_ambiguous_is_refused_with_the_remedy(drmpc, text, keys, message):
    error = check(drmpc, text, status=2, **keys).stderr
    assert re.search(message, error), error


def test_skip_rows_settles_a_first_row(drmpc):
    assert samples(drmpc, "9300\n" + ALONE, skip_rows=1) == sorted(WAVES)
    assert samples(drmpc, "9300\n" + ALONE, skip_rows=0) == [*sorted(WAVES), 9300]


def test_a_far_value_that_is_no_known_code_is_read_with_a_warning(drmpc):
    text = column([*WAVES, 4321, *WAVES])
    assert "has 4321 on line 6, far from the rest" in check(drmpc, text, columns=1).stdout
    assert "4321 on line" not in check(drmpc, text, columns=1, missing=[]).stdout


@pytest.mark.parametrize(("rows", "is_short"), [(20, True), (999, True), (1000, False)])
def test_a_short_log_is_said_to_miss_larger_values(drmpc, rows, is_short):
    samples = np.linspace(-0.9, 0.9, rows).tolist()
    said = drmpc("check", drmpc.file("two_robots"), f"--set=uncertainty={{ samples = {samples} }}")
    assert (f"about once in {rows + 1} steps" in said.stdout) == is_short
