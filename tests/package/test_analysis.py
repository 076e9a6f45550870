import io

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from support.program import DATA, GATE

import drmpc


def printed(command, *arguments):
    text = command("summary", *arguments, "--format=csv").stdout
    return pd.read_csv(io.StringIO(text))


def assert_same(frame, expected):
    pd.testing.assert_frame_equal(frame, expected, check_exact=True, check_dtype=False)


@pytest.mark.parametrize("table", ["cases", "iterations", "differences", "worst"])
def test_a_summary_has_the_commands_figures(command, swept, table):
    expected = printed(command, swept, "--table", table, "--baseline=2")
    assert_same(drmpc.summary(drmpc.open(swept), table, baseline=2), expected)


def test_files_of_all_kinds(command):
    shard = command.run(GATE, "study.sequences=9", flags=["--shard=1/2"])
    saved = command.folder / "saved.nc"
    drmpc.run(GATE, {"study.sequences": 9}).to_netcdf(saved)
    for path in (shard, saved, DATA.parent / "tests/data/format_1.h5"):
        assert_same(drmpc.summary(path), printed(command, path))


def test_a_selection_is_summarised_by_itself(swept):
    part = drmpc.open(swept).sel(case=[4, 1], sequence=slice(10, 29), iteration=[2, 4])
    table = drmpc.summary(part)
    assert table[["case", "risk_radius", "sequences"]].values.tolist() == [
        [4, 0.05, 20],
        [1, 0.05, 20],
    ]
    assert table["last_cost"].values == pytest.approx(part["cost"][..., -1].mean("sequence"))
    worst = part["collision_probability"].mean("iteration")
    for case, sequence in table[["case", "worst_sequence"]].values:
        assert worst.sel(case=case, sequence=sequence) == worst.sel(case=case).max()
    assert drmpc.summary(part, "iterations")["iteration"].tolist() == [2, 4, 2, 4]


def test_a_selection_may_lose_dimensions(swept):
    study = drmpc.open(swept)
    expected = drmpc.summary(study.sel(case=[3], iteration=[5], sequence=[2]))
    assert_same(drmpc.summary(study.sel(case=3, iteration=5, sequence=2)), expected)


def test_what_a_summary_refuses(swept):
    study = drmpc.open(swept)[["cost", "status", "delta"]]
    for given, options, message in [
        (study, {}, "no variable steps"),
        (study["cost"], {}, "not a study"),
        (study.where(study["sequence"] > 3).assign(delta=study["delta"]), {}, "gaps"),
        (study.where(study["cost"] > 0), {}, "gaps"),
        (study.isel(case=[]), {}, "empty"),
        (swept, {"table": "case"}, '"cases"'),
        (swept, {"baseline": 6}, "no case 6"),
    ]:
        with pytest.raises(drmpc.InputError, match=message):
            drmpc.summary(given, **options)


def linear_program(g, p, beta, radius, distances):
    """Over the mass moved between each pair of points, and the weights of the tail."""
    n = len(g)
    leaving, arriving = np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))
    return -linprog(
        np.r_[np.zeros(n * n), -g],
        np.block([[-arriving, beta * np.eye(n)], [distances.ravel(), np.zeros(n)]]),
        np.r_[np.zeros(n), radius],
        np.block([[leaving, np.zeros((n, n))], [np.zeros(n * n), np.ones(n)]]),
        np.r_[p, 1],
    ).fun


@pytest.mark.parametrize("ambiguity", ["tv", "wasserstein"])
def test_worst_cases_broadcast_and_equal_a_linear_program(ambiguity):
    random = np.random.default_rng(1)
    g, p = random.normal(size=(4, 1, 6)), random.dirichlet(np.ones(6), 3)
    beta, radius = random.uniform(0.1, 1, (4, 1)), np.array([0, 0.05, 0.3])
    support = random.normal(size=(6, 2))
    distances = np.linalg.norm(support[:, None] - support, axis=-1)
    if ambiguity == "tv":
        distances = 1 - np.eye(6)
    risks = drmpc.worst_case_cvar(g, p, beta, radius, ambiguity, support)
    assert risks.shape == (4, 3)
    for (i, j), risk in np.ndenumerate(risks):
        assert risk == pytest.approx(
            linear_program(g[i, 0], p[j], beta[i, 0], radius[j], distances)
        )


def test_worst_cases_in_closed_form():
    g, p = [0, 1], [1, 0]
    assert drmpc.worst_case_cvar(g, p, 1, 0.1, "kl") == pytest.approx(1 - np.exp(-0.1))
    assert drmpc.worst_case_cvar(g, p, 0.5, 9, "empirical") == 0
    assert drmpc.worst_case_cvar(g, p, 0.5, 0, "robust") == 1
    assert drmpc.worst_case_cvar(np.zeros((0, 2)), p, 0.5).shape == (0,)
    assert not drmpc.worst_case_cvar([0, np.nan], [0.5, 0.5], 0.5) < np.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], [1], 0.5), "shape"),
        (([0, 1], [0.5, 0.6], 0.5), "sum to"),
        (([0, 1], [np.nan, 1], 0.5), "sum to"),
        (([0, 1], [1, 0], 0), "beta"),
        (([0, 1], [1, 0], 0.5, -1), "radius"),
        (([0, 1], [1, 0], [0.1, 0.2], [1, 2, 3]), "broadcast"),
        (([0, 1], [1, 0], 0.5, 1, "wasserstein"), "support"),
        (([0, 1], [1, 0], 0.5, 1, "wasserstien"), "wasserstein"),
        ((["a"], [1], 0.5), "numbers"),
    ],
)
def test_what_worst_cases_refuse(arguments, message):
    with pytest.raises(drmpc.InputError, match=message):
        drmpc.worst_case_cvar(*arguments)
