"""Models from SymPy, CasADi and python-control give the study of the model written by hand."""

import casadi
import control
import numpy as np
import pytest
import sympy
from sympy.physics import mechanics

import drmpc


def run(scenario, overrides=None):
    return drmpc.run(scenario, overrides, progress=False)


def one_step(tables, start, inputs, **others):
    """The state after one step with these inputs."""
    system = tables["system"] | {"start": start, "duration": 1}
    law = dict(zip(system["inputs"], inputs, strict=True))
    controller = {"type": "feedback", "inputs": {name: str(value) for name, value in law.items()}}
    scenario = tables | {"system": system, "controller": controller, "study": {"iterations": 1}}
    return run(scenario | others)["states"].values[0, 0, 0, 1]


def assert_same_study(one, other):
    one, other = run(one), run(other)
    np.testing.assert_allclose(one["cost"], other["cost"], rtol=1e-6)
    np.testing.assert_allclose(one["states"], other["states"], atol=1e-4)


def task(tables, start):
    return tables | {
        "system": tables["system"] | {"start": start, "duration": 15},
        "cost": {"Q": 1, "R": 0.1},
        "controller": {"type": "mpc"},
        "mpc": {"horizon": 6},
        "study": {"iterations": 1},
    }


def test_a_two_link_arm_from_the_mechanics_module():
    q1, q2, w1, w2, tau1, tau2 = mechanics.dynamicsymbols("q1 q2 w1 w2 tau1 tau2")
    ground, joint = mechanics.ReferenceFrame("N"), mechanics.Point("O")
    joint.set_vel(ground, 0)
    frames, masses = [], []
    for angle, speed in ((q1, w1), (q1 + q2, w1 + w2)):
        frame = ground.orientnew(f"F{len(frames)}", "Axis", (angle, ground.z))
        frame.set_ang_vel(ground, speed * ground.z)
        end = joint.locatenew(f"P{len(frames)}", frame.x)
        end.v2pt_theory(joint, ground, frame)
        frames.append(frame)
        masses.append(mechanics.Particle(f"m{len(frames)}", joint := end, 1))
    kane = mechanics.KanesMethod(ground, [q1, q2], [w1, w2], [q1.diff() - w1, q2.diff() - w2])
    kane.kanes_equations(
        masses, [(frames[0], (tau1 - tau2) * ground.z), (frames[1], tau2 * ground.z)]
    )
    states = [q1, q2, w1, w2]
    derived = {"system": {"states": states, "inputs": [tau1, tau2], "rate": kane.rhs(), "dt": 0.1}}
    by_hand = {
        "define": {
            "m12": "1 + cos(q2)",
            "f1": "tau1 + sin(q2) * (2 * w1 * w2 + w2^2)",
            "f2": "tau2 - sin(q2) * w1^2",
            "det": "1 + 2 * m12 - m12^2",
        },
        "system": {
            "states": ["q1", "q2", "w1", "w2"],
            "inputs": ["tau1", "tau2"],
            "rate": {
                "q1": "w1",
                "q2": "w2",
                "w1": "(f1 - m12 * f2) / det",
                "w2": "((1 + 2 * m12) * f2 - m12 * f1) / det",
            },
            "dt": 0.1,
        },
    }
    assert_same_study(*(task(tables, [1, 0.5, 0, 0]) for tables in (derived, by_hand)))


def test_shared_parts_stay_shared():
    x, u = sympy.symbols("x u")
    value, expected = x + u, 0.5
    for _ in range(150):  # Written out, this has 2^150 terms.
        value = sympy.atan2(value, sympy.cos(value, evaluate=False), evaluate=False)
        expected = np.arctan2(expected, np.cos(expected))
    tables = {"system": {"states": [x], "inputs": [u], "next": {x: value}}}
    assert one_step(tables, [0.3], [0.2]) == pytest.approx([expected], abs=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "sinh(x) - cosh(u) / x + asinh(-x) * acosh(2 + u) + atanh(x) + E ** -x",
        "Piecewise((1, x < 0), (x ** Rational(1, 3), (x < 1) & (u > 0)), (2, True))",
        "Max(x, u) - Min(x, u) + Abs(-u - x) + sign(u) * ceiling(x) * Mod(-x, u) * Heaviside(x)",
        "1 / sqrt(x) + sec(x) + cot(u) - (-2) ** floor(2 + x) - x ** -2 + pi",
    ],
)
def test_the_functions_of_sympy(text):
    value = sympy.sympify(text)
    tables = {"system": {"states": ["x"], "inputs": ["u"], "next": {"x": value}}}
    expected = float(value.subs({"x": 0.3, "u": 0.2}))
    assert one_step(tables, [0.3], [0.2]) == pytest.approx([expected], abs=1e-12)


def test_comparisons_tables_and_numbers_from_sympy():
    x, u, t, gain = sympy.symbols("x u t gain")
    system = {
        "states": sympy.Matrix([x]),
        "inputs": [u],
        "next": {x: x + gain * u + sympy.Function("push")(t)},
        "constraints": [(x <= sympy.sqrt(400)) & (x >= -20)],
    }
    others = {"parameters": {gain: sympy.pi / 2}, "table": {"push": {"x": [0, 1], "y": [3, 4]}}}
    assert one_step({"system": system}, [1], [2], **others) == pytest.approx([4 + np.pi])


@pytest.mark.parametrize(
    ("text", "name"), [("erf(x)", "erf"), ("Derivative(f(t), t)", "Derivative")]
)
def test_what_sympy_has_and_formulas_lack_is_named(text, name):
    tables = {"system": {"states": ["x"], "inputs": ["u"], "next": {"x": sympy.sympify(text)}}}
    with pytest.raises(drmpc.InputError, match=f"system.next.x: .*{name}"):
        one_step(tables, [0], [0])


@pytest.mark.parametrize("kind", [casadi.SX, casadi.MX])
def test_a_casadi_model(kind):
    x, u = kind.sym("x", 2), kind.sym("u")
    rate = casadi.vertcat(x[1], (1 - x[0] ** 2) * x[1] - x[0] + u)
    tables = drmpc.from_casadi(casadi.Function("f", [x, u], [rate]), ["p", "v"], ["u"])
    by_hand = {
        "states": ["p", "v"],
        "inputs": ["u"],
        "rate": {"p": "v", "v": "(1 - p^2) * v - p + u"},
    }
    assert_same_study(
        *(
            task({**tables, "system": one | {"dt": 0.2}}, [1, 0])
            for one in (tables["system"], by_hand)
        )
    )


def test_a_large_casadi_model_takes_the_same_step():
    random = np.random.default_rng(0)
    x, u, p = casadi.SX.sym("x", 12), casadi.SX.sym("u", 2), casadi.SX.sym("p")
    values = casadi.vertsplit(casadi.vertcat(x, u, p))
    for k in range(500):
        a, b = values[-1], values[random.integers(len(values))]
        values.append(
            (
                casadi.sin(a) * b + 0.3 * a,
                casadi.tanh(a - b) + casadi.fmax(a, b) / 3,
                casadi.if_else(casadi.logic_and(a < b, b != 1), a**2 / (1 + a**2), casadi.cos(b)),
                casadi.log1p(casadi.fabs(a)) - casadi.atan2(b, 2) + casadi.fmod(a, 7) / 9,
            )[k % 4]
        )
    step = casadi.Function("step", [x, u, p], [casadi.vertcat(*values[-11:], casadi.SX(1, 1))])
    assert step.n_instructions() > 2000
    names = [f"x{i}" for i in range(12)]
    tables = drmpc.from_casadi(step, names, ["a", "b"], "next", parameters=["load"])
    start = random.uniform(-1, 1, 12)
    found = one_step(tables, start, [0.4, -0.7], parameters={"load": 0.9})
    np.testing.assert_allclose(found, step(start, [0.4, -0.7], 0.9).full().ravel(), atol=1e-12)


def test_what_casadi_has_and_formulas_lack_is_named():
    x, u = casadi.MX.sym("x"), casadi.MX.sym("u")
    lookup = casadi.interpolant("tariff", "linear", [[0, 1]], [0, 1])
    for rate, name in ((casadi.erf(x) + u, "erf"), (lookup(x) + u, "tariff")):
        with pytest.raises(drmpc.InputError, match=name):
            drmpc.from_casadi(casadi.Function("f", [x, u], [rate]), ["x"], ["u"])
    with pytest.raises(drmpc.InputError, match="takes 2 numbers, but 3 are named"):
        drmpc.from_casadi(casadi.Function("f", [x, u], [x]), ["x", "y"], ["u"])


@pytest.mark.parametrize("is_discrete", [False, True])
@pytest.mark.parametrize("plant", [None, {"delay": 1}])
def test_a_system_of_python_control(is_discrete, plant):
    system = control.ss([[0, 1], [-2, -0.3]], [[0], [1]], np.eye(2), 0)
    held = system.sample(0.5)
    tables = drmpc.from_control(held if is_discrete else system, 0.5)
    by_hand = {"system": {"states": ["x0", "x1"], "inputs": ["u0"], "A": held.A, "B": held.B}}
    assert_same_study(*(task(one, [1, 0]) | {"plant": plant} for one in (tables, by_hand)))


def test_a_system_that_python_control_leaves_unclear_is_refused():
    for system, dt, reason in (
        (control.tf([1], [1, 1]), 0.1, "give a control.StateSpace"),
        (control.ss(-1, 1, 1, 0), None, "give dt"),
        (control.ss(0.5, 1, 1, 0, dt=0.2), 0.1, "has a step of 0.2"),
    ):
        with pytest.raises(drmpc.InputError, match=reason):
            drmpc.from_control(system, dt)


def test_a_model_that_would_be_misread_is_refused():
    x, u, p = casadi.MX.sym("x", 2), casadi.MX.sym("u"), casadi.MX.sym("p")
    for function, reason in (
        (casadi.Function("f", [x, u], [p * x + u], {"allow_free": True}), "reads p"),
        (casadi.Function("f", [u, x], [x + u]), "do not begin with the 2 states"),
    ):
        with pytest.raises(drmpc.InputError, match=reason):
            drmpc.from_casadi(function, ["a", "b"], ["u"])
    q = mechanics.dynamicsymbols("q")
    timed = {"states": [q], "inputs": ["u"], "rate": {q: sympy.cos(q.args[0])}, "dt": 0.1}
    with pytest.raises(drmpc.InputError, match="counts steps and not seconds"):
        one_step({"system": timed}, [0], [0])
