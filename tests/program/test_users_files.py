"""Scenarios, logs and inputs, as people's tools save them."""

import re
import tomllib

import numpy as np
import pytest
from support import scenarios
from support.program import GATE, assert_same_bits

BASE = scenarios.merged(tomllib.loads(GATE.read_text()), study={"sequences": 2})
GUSTS = [-0.25, 0.125, 0.0, 0.125, 0.3, -0.25, 0.125, 0.0]
LOG = "time,gust,note\n" + "".join(f"{t * 0.5},{w},ok\n" for t, w in enumerate(GUSTS))
ALONE = "".join(f"{w}\n" for w in GUSTS)
GERMAN = LOG.replace(",", ";").replace(".", ",")


def with_log(drmpc, content, **keys):
    (drmpc.folder / "logs").mkdir(exist_ok=True)
    path = drmpc.folder / "logs" / "wind.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    table = {"support": None, "probabilities": None, "samples": "logs/wind.csv"}
    return scenarios.merged(BASE, uncertainty=table | keys)


def distribution_of(drmpc, scenario):
    table = tomllib.loads(drmpc.study(scenario)["scenario"][0])["uncertainty"]
    assert "samples" not in table
    return table["support"], table["probabilities"]


SAME = {
    "clean": (LOG, "gust"),
    "by position": (LOG, [1]),
    "mark": (b"\xef\xbb\xbf" + ("gust\n" + ALONE).encode(), "gust"),
    "utf-16": (LOG.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"), "gust"),
    "utf-16 unmarked": (LOG.encode("utf-16-be"), "gust"),
    "utf-32": (LOG.encode("utf-32"), "gust"),
    "code page": (LOG.replace("gust", "Böe").encode("cp1252"), "Böe"),
    "old mac": (LOG.replace("\n", "\r"), "gust"),
    "semicolons": (GERMAN, "gust"),
    "named delimiter": ("sep=;\n" + GERMAN, "gust"),
    "quoted commas": (re.sub(r"(-?\d)\.(\d+)", r'"\1,\2"', LOG), "gust"),
    "title": ("Wind log, run 7,,\n,,\n\n" + LOG + ",,\n\n", "gust"),
    "blank rows": (LOG.replace("\n", "\n\n"), "gust"),
    "case and spaces": (LOG.replace("gust", " GUST ").replace(",", " , "), "Gust"),
    "a note of two lines": (LOG.replace("ok", '"a, ""b""\nc"', 1), "gust"),
    "an inch": (LOG.replace("ok", '"5', 1).replace("ok", '7" pipe', 1), "gust"),
    "joined": (LOG.replace("2.0,", "\ufefftime,gust,note\n2.0,"), "gust"),
    "bare": (ALONE, None),
    "bare with commas": (ALONE.replace(".", ","), None),
    "headed with commas": ("Run 7\n\nGust\n" + ALONE.replace(".", ","), None),
    "usual name": (LOG.replace("gust", "W"), None),
    "numpy": ("# gust\n" + "".join(f"{w:.18e}\n" for w in GUSTS), None),
    "matlab ascii": ("".join(f"  {t:14.7e}  {w:14.7e}\n" for t, w in enumerate(GUSTS)), 1),
    "matlab row": (",".join(map(str, GUSTS)), None),
    "second column": ("".join(f",{w}\n" for w in ["gust", *GUSTS]), None),
    "remarks": ("gust,note\n" + ALONE.replace("\n", ",ok\n"), None),
    "gaps": ('gust\n""\nNaN\n' + ALONE + '#DIV/0!\n""\n', None),
    "true minus": (LOG.replace("-", "\u2212"), "gust"),
}


@pytest.mark.parametrize(("content", "columns"), SAME.values(), ids=SAME)
def test_every_way_of_saving_a_log_gives_the_same_distribution(drmpc, content, columns):
    scenario = with_log(drmpc, content, columns=columns)
    assert distribution_of(drmpc, scenario) == ([-0.25, 0, 0.125, 0.3], [0.25, 0.25, 0.375, 0.125])


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (LOG, {"columns": "gusts"}, 'wind.csv:1: no column is headed "gusts"; did you mean "gust"'),
        (LOG.replace("0.3", "bad"), {"columns": "gust"}, 'wind.csv:6: column "gust" has "bad"'),
        (LOG.replace("0.3", '"0,3"'), {"columns": "gust"}, "wind.csv:6: .* use one mark"),
        (
            LOG.replace(",ok", "").replace(",note", "").replace("0.3", "0,3"),
            {"columns": "gust"},
            "wind.csv:6: there are 3 cells",
        ),
        (LOG + "Total,0.175,\n", {"columns": "gust"}, "wind.csv:10: this row is a total"),
        (LOG + "Std dev,0.2,\n", {"columns": "gust"}, "wind.csv:10: .* sum up the others"),
        (LOG + ",1.4,\n", {"columns": "gust"}, "wind.csv:10: .* sum up the others"),
        (ALONE, {"samples": "logs\new.csv"}, "write the path with /"),
        (LOG.replace("note", "Gust"), {"columns": "GUST"}, "heads columns 1 and 2"),
        (LOG.replace(",ok", "").replace(",note", ""), {}, 'column "time" only rises'),
        ("gust\nabout 0.5\n" + ALONE, {}, 'wind.csv:2: column "gust" has "about 0.5"'),
        (ALONE + "1e999\n", {}, "not a finite number"),
        (ALONE, {"columns": "gust"}, "there is no header"),
        (
            "1,5\n2,25\n1,75\n",
            {},
            "could separate columns or mark decimals; set uncertainty.decimal",
        ),
        ('gust\n"1,250"\n"2,500"\n', {}, "could mark decimals or thousands"),
        ("gust\n", {"columns": "gust"}, "no row of numbers"),
        ("", {}, "no row of numbers"),
        (b"PK\x03\x04", {}, "workbook"),
        (LOG.encode("utf-16")[:-1], {}, "damaged UTF-16"),
        (ALONE, {"samples": "logs/Wind.csv"}, 'does not exist; did you mean "wind.csv"'),
        (ALONE, {"support": [0]}, "both given"),
        (ALONE, {"bins": [2, 2]}, "bins has 2 entries; give 1"),
        (ALONE, {"bins": 0}, "bins is 0"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
def test_a_faulty_or_ambiguous_log_is_refused_with_its_cause(drmpc, content, keys, message):
    error = drmpc("check", drmpc.file(with_log(drmpc, content, **keys)), status=2).stderr
    assert re.search(message, error), error


def test_the_user_can_say_what_a_comma_is(drmpc):
    assert distribution_of(drmpc, with_log(drmpc, "0,1\n0,25\n", decimal=","))[0] == [0.1, 0.25]


def test_bins_are_those_of_a_histogram_with_each_point_at_its_mean(drmpc):
    samples = np.random.default_rng(0).uniform(-0.3, 0.3, (500, 2)) ** 3 * 10
    rows = "".join(f"{a},{t},{b}\n" for t, (a, b) in enumerate(samples))
    scenario = with_log(drmpc, "dx,t,dy\n" + rows, columns=["dx", "dy"], bins=[3, 7])
    scenario["obstacle"] = [BASE["obstacle"][0] | {"shift": [[1, 0], [0, 1]]}]
    support, probabilities = distribution_of(drmpc, scenario)
    counts, edges = np.histogramdd(samples, (3, 7))
    sums = [np.histogramdd(samples, edges, weights=column)[0][counts > 0] for column in samples.T]
    assert probabilities == pytest.approx(counts[counts > 0] / 500)
    assert np.array(support) == pytest.approx((sums / counts[counts > 0]).T)
    shown = drmpc("check", drmpc.file(scenario)).stdout
    assert '500 samples from columns "dx", "dy"' in shown
    assert f"{support[0][0]:.6g}, {support[0][1]:.6g}" in shown


def test_paths_start_at_the_scenario_and_the_study_needs_no_file(drmpc):
    path = drmpc.file(with_log(drmpc, LOG, columns="gust", samples="logs\\wind.csv"))
    (drmpc.folder / "elsewhere").mkdir()
    drmpc.folder /= "elsewhere"
    log = path.parent / "logs" / "wind.csv"
    assert (
        "data that the scenario reads" in drmpc("run", path, "-o", log, "--force", status=2).stderr
    )
    drmpc("run", path, "-o", "a.h5")
    log.write_text(LOG.replace("0.3", "0.2"))
    assert "its uncertainty." in drmpc("run", path, "-o", "a.h5", "--resume", status=2).stderr
    log.unlink()
    assert "bit for bit" in drmpc("replay", "a.h5", "--sequence=1", "-o", "b.h5").stdout


@pytest.mark.parametrize(
    "content",
    [
        "1,1\n1,0\n1,-0\n1,-1\n",
        "step;VY;vx\r\n0;1,0;1\r\n1;0;1\r\n\r\n2;0;1\r\n3;-1,0;1\r\n",
        "My inputs\nu1\tu2\n1\t1\n1\t0\n1\t0\n1\t-1",
        "vx,vy\n-,-\n1,1\n1,0\n1,0\n1,-1\n",
    ],
)
def test_initial_inputs_may_be_a_file(drmpc, content):
    (drmpc.folder / "u.csv").write_text(content)
    one, other = drmpc.study(BASE, "mpc.initial_inputs=u.csv"), drmpc.study(BASE)
    assert tomllib.loads(one.pop("scenario")[0]) == tomllib.loads(other.pop("scenario")[0])
    assert_same_bits(one, other)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("vx,vy\n1,1\n\n1.5,0\n", "u.csv:4: mpc.initial_inputs[1] breaks a limit"),
        ("vx,vy\n1,1\n1,NA\n1,0\n", 'u.csv:3: column "vy" has "NA"'),
        ("0,1,1\n1,1,0\n", "the file has 3 columns"),
        ("vy,v_x\n1,1\n0,1\n", "only some of the headings"),
    ],
)
def test_a_fault_in_the_inputs_is_placed_in_their_file(drmpc, content, message):
    (drmpc.folder / "u.csv").write_text(content)
    assert (
        message
        in drmpc("check", GATE, f"--set=mpc.initial_inputs={drmpc.folder}/u.csv", status=2).stderr
    )


@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-le", "\n"), ("utf-32", "\r")],
)
def test_a_scenario_may_have_any_unicode_encoding_and_line_ends(drmpc, encoding, line_end):
    text = GATE.read_text().replace("A point", "Größe 🤖").replace("= 1000", "= 2")
    (drmpc.folder / "clean.toml").write_text(text)
    (drmpc.folder / "saved.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert_same_bits(*(drmpc.study(drmpc.folder / f"{name}.toml") for name in ("clean", "saved")))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('\ntitle = "Größe"'.encode("cp1252"), "a.toml:2: the byte 0xF6 is not UTF-8"),
        ("title = \u201cx\u201d".encode(), "straight quotes"),
        (b'title = "C:\\Users"', "write a path with /"),
        (b"a." * 100_000 + b"a = 1", "over 16 parts"),
        (b"a = " + b"[" * 100_000, "not valid TOML"),
    ],
    ids=range(5),
)
def test_a_scenario_that_cannot_be_read_says_why(drmpc, content, message):
    (drmpc.folder / "a.toml").write_bytes(content)
    assert message in drmpc("check", "a.toml", status=2).stderr


def test_an_endless_file_is_refused(drmpc):
    assert "over the limit" in drmpc("check", "/dev/zero", status=2).stderr
