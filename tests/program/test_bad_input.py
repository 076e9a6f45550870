import re

import pytest
from support.program import DATA

ROBOTS = (DATA / "two_robots.toml").read_text()
BETA_BINOMIAL = 'distribution = { type = "beta-binomial", a = 9, b = 10 }'
BOX = 'shape = "box"\ncenter = [3, 1.2]\nsize = [1.8, 1.8]'

# What is replaced, by what, and what the message must say about that line.
EDITS = [
    ("start = [0, 1, 0, 0, 0, -1, 0, 0]", "start = [0, 1]", "system.start has 2 entries; give 8"),
    ("[0, 0, 1, 0, 0, 0, 0, 0],", "[0, 0, 1],", r"system.A\[2\] has 3 entries; give 8"),
    ("R = 0.1", "R = nan", "cost.R is nan; give a finite number"),
    ("state_max = 10", "state_max = nan", "system.state_max is nan"),
    ("R = 0.1", "R = [1, 1, -1e-9, 1]", "cost.R is not positive semidefinite"),
    ("R = 0.1", "R = [[1,2,0,0],[2,1,0,0],[0,0,1,0],[0,0,0,1]]", "cost.R is not positive semi"),
    ("R = 0.1", "R = [[1,0,0,0],[0.5,1,0,0],[0,0,1,0],[0,0,0,1]]", "cost.R is not symmetric"),
    ("Q = 1", 'Q = "one"', 'cost.Q has an error at column 1: "one" is not known'),
    (BETA_BINOMIAL, "probabilities = 0.1", "probabilities sum to 0.9; scale them"),
    (BETA_BINOMIAL, "probabilities = [2, -1, 0, 0, 0, 0, 0, 0, 0]", "has the entry -1"),
    (BETA_BINOMIAL, 'distribution = { type = "binomial", p = 2 }', "distribution.p is 2"),
    (BETA_BINOMIAL, 'distribution = "uniform"', "is not a table; write it as"),
    ("target = [5, 3, 0, 0,", "target = [5, 3, 1, 0,", "target is not an equilibrium.* z1 moves"),
    ("start = [0, 1,", "start = [11, 1,", "system.start has z1 = 11, outside its limits"),
    ("input_min = -0.25", "input_min = 0.1", "system.input_min excludes az1 = 0"),
    ("input_min = -0.25", "input_min = 1", "system.input_min is 1 for az1, above its maximum"),
    ("[0.25, 0, 0, 0], [0.25,", "[0.3, 0, 0, 0], [0.2,", "breaks a limit: at step 6, az1 is 0.3"),
    ("initial_inputs = [\n", "initial_inputs = [ [0, 0, 0, 0.1],\n", "misses the target.* y2 is"),
    ("delta = 0", "delta = 0.02", "risk.delta leaves a constraint that can never bind"),
    ("beta = 0.2", "beta = 20", r"risk.beta is 20, outside \(0, 1\]; use 0.05"),
    ("beta = 0.2", "betta = 0.2", 'risk.betta is not a known key; did you mean "beta"'),
    ("[cost]", "[costs]", 'costs is not a known key; did you mean "cost"'),
    ('ambiguity = "tv"', 'ambiguity = "wasserstien"', 'did you mean "wasserstein"'),
    ("horizon = 5", "horizon = 2.5", "mpc.horizon is 2.5; give a whole number"),
    ("horizon = 5", "horizon = 900", "mpc.horizon is 900; .* keep it to 500"),
    ("sequences = 1000", "sequences = 0", "study.sequences is 0"),
    ("sequences = 1000", "sequences = 1e300", "study.sequences is 1e"),
    ('["z2", "y2"]', '["z2", "yy2"]', r'robot\[1\].position has "yy2", .* did you mean "y2"'),
    ("size = [1.8, 1.8]", "size = [1, 1, 1]", r"obstacle\[0\].size has 3 entries; give 2"),
    ("size = [1.8, 1.8]", "radius = 1", "radius does not apply to a box"),
    (BOX, 'vertices = [[0,0],[1,1],[1,0],[0,1]]\nshape = "polygon"', "convex polygon"),
    ("0.05, 0.1, 0.2]", "-1]", "risk.radius is -1; .*\n.* case where risk.radius = -1"),
    ('"risk.radius" =', '"risk.radios" =', 'risk.radios is not a known key; did you mean "radius"'),
    ('"risk.radius" =', '"study.seed" =', "cannot be swept"),
    ("Q = 1", "Q = = 1", r"\d+: not valid TOML"),
    ("[cost]", "[", r"\d+: not valid TOML"),
]


def refusal(drmpc, text, *arguments):
    (drmpc.folder / "bad.toml").write_text(text)
    result = drmpc("run", "bad.toml", "-o", "out.h5", *arguments, status=2)
    assert result.stdout == ""
    assert [path.name for path in drmpc.folder.iterdir()] == ["bad.toml"]
    assert drmpc("check", "bad.toml", *arguments, status=2).stderr == result.stderr
    return result.stderr


@pytest.mark.parametrize(("old", "new", "message"), EDITS, ids=[edit[1] for edit in EDITS])
def test_a_fault_is_named_with_its_file_and_line(drmpc, old, new, message):
    line = ROBOTS[: ROBOTS.index(old)].count("\n") + 1
    error = refusal(drmpc, ROBOTS.replace(old, new, 1))
    assert error.startswith(f"drmpc: bad.toml:{line}:")
    assert re.search(message, error), error


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("obstacle[0].size=3", r"bad.toml:\d+: .* is unsafe: at step \d+, with support point \d"),
        ("system.state_max=[9,9,0.3,9,9,9,9,9]", "breaks a limit: at step 8, vz1 is 0.5"),
        ("risk.beta=0", "--set risk.beta=0: risk.beta is 0"),
        ("rusk.beta=1", '--set rusk.beta=1: rusk is not a known key; did you mean "risk"'),
        ("risk.clearance=1e-10", "can never bind"),
        ("risk.confidence=95", r"risk.confidence is 95, outside \(0, 1\)"),
        (
            "risk.g=z1 + zz2",
            r'risk.g has an error at column 6: .* did you mean "vz2"\?\n.*\n {7}\^',
        ),
        ("risk.g=az1 - 1", "risk.g cannot read the input az1"),
        ("risk.g=w - 1", "depends on no state"),
        ("risk.g=sqrt(z1 - 1) - 9", "is unsafe: at step 0, .* risk.g has no finite value"),
        ("parameters.z1=2", "also the name of a state"),
        ("cost.type=fastest", 'cost.type is "fastest"'),
        ("system.dt=0.1", "system.dt cannot be used with A"),
        ("mpc.terminal=convex", "could be unsafe here: .* runs through it"),
        ("obstacle[0].velocity=[0.1, 0.09]", "is unsafe"),
        ("risk.beta", "write KEY=VALUE"),
        ("cost.Q=[1,", "not valid TOML"),
        ("robot.radius=1", r"robot is a list of 2; .* robot\[0\]"),
        ("risk.beta.x=1", "is not a key of a scenario"),
        ("risk.measure=penetration", "leaves no state safe"),
        ("uncertainty.probabilities=0.5", "both given; keep one"),
        ("sweep.uncertainty.support=[[0], [0, 0.1]]", "number of support points"),
    ],
)
def test_a_bad_override_is_refused(drmpc, setting, message):
    error = refusal(drmpc, ROBOTS, "--set", setting)
    assert re.search(message, error), error


def test_a_missing_key_is_named(drmpc):
    assert "mpc.horizon is missing; give" in refusal(drmpc, ROBOTS.replace("horizon = 5", ""))
    assert "system is missing" in refusal(drmpc, "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check", "absent.toml"], "absent.toml: cannot read the file: No such file"),
        (["check", "."], "it is a folder"),
        (["run", DATA / "two_robots.toml"], "--output is required"),
        (["run", DATA / "two_robots.toml", "-o", "no/such/folder.h5"], "cannot write there"),
        (["run", DATA / "two_robots.toml", "-o", ".", "--force"], "not a regular file"),
        (["run", DATA / "two_robots.toml", "-o", "x.h5", "--threads", "0"], "--threads"),
        (["summary", "absent.h5"], "No such file"),
        (["summary", DATA / "two_robots.toml"], "not an HDF5 file"),
        (["example", "two_robot"], 'did you mean "two_robots"'),
        (["fly"], "fly"),
        ([], "Usage"),
    ],
)
def test_bad_arguments(drmpc, arguments, message):
    assert message in drmpc(*arguments, status=2).stderr


@pytest.mark.parametrize(("beta", "advice"), [(0.95, "0.05"), (0.9, "0.1"), (0.5, None), (1, None)])
def test_a_confidence_level_in_place_of_a_tail_is_warned_of(drmpc, beta, advice):
    said = drmpc("check", drmpc.file("two_robots"), f"--set=risk.beta={beta}").stdout
    assert re.findall(r"set risk.beta = ([\d.]+)\.", said) == ([advice] if advice else [])
