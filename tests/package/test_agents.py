"""Controllers that know of each other only by their messages."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from support.feedback import NOISY_PAIR
from support.fleets import FLEETS, PAIR, least_gap, models_of, random_fleet
from support.program import DATA
from support.scenarios import merged, rover

import drmpc
from drmpc import InputError

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


class Fleet:
    """The agents of a kept sequence, each of which is told what it saw there."""

    def __init__(self, scenario):
        self.kept = drmpc.run(scenario, {"study.sequences": 1}, progress=False).isel(
            case=0, sequence=0, kept=0
        )
        self.models = models_of(self.kept.scenario.item())
        self.all = [drmpc.Controller(scenario, agent=name) for name in self.kept.agent.values]
        for one, counts in zip(self.all, self.kept.agent_counts[0].values, strict=True):
            one.add_samples(np.repeat(self.models[0].support, counts.astype(int)))

    def talk(self):
        for _ in range(3):
            for sender, hearer in itertools.permutations(self.all, 2):
                hearer.hear(sender.announce())

    def negotiate(self, moving):
        for a in moving:
            self.all[a].propose()
            self.talk()

    def end(self, a, row):
        return self.all[a].end_iteration(aborted=self.kept.status[row] == 2)

    def iteration(self, row):
        seen = self.kept.agent_observed[row].fillna(-1).values.astype(int)
        while not all(one.ready() for one in self.all):
            self.talk()
        for one in self.all:
            one.begin_iteration()
        self.talk()
        states, runs = [np.array(model.system["start"], float) for model in self.models], {}
        for step in itertools.count(1):
            for a, one in enumerate(self.all):
                if a not in runs and one.arrived(states[a]):
                    runs[a] = self.end(a, row)
            if not (moving := [a for a in range(len(self.all)) if a not in runs]):
                return [runs[a] for a in sorted(runs)]
            self.negotiate(moving)
            for a in moving:
                states[a] = self.models[a].step(
                    states[a][None], self.all[a].plan(states[a]).input[None]
                )[0]
                if step < len(seen) and seen[step, a] >= 0:
                    self.all[a].observe(self.models[a].support[seen[step, a]])

    def check_that_it_repeats_the_study(self):
        for row in range(self.kept.sizes["iteration"]):
            assert [run.cost for run in self.iteration(row)] == self.kept.agent_cost[
                row
            ].values.tolist()


@pytest.mark.parametrize("name", [*FLEETS, 0, 1, 4])
def test_they_repeat_a_study(name):
    Fleet(FLEETS.get(name) or random_fleet(name)).check_that_it_repeats_the_study()


def test_save_and_load_change_nothing(tmp_path):
    class Forgetful(Fleet):
        def negotiate(self, moving):
            for a in moving:
                self.all[a].propose()
                self.all[a].save(tmp_path / "saved.h5")
                self.all[a] = drmpc.Controller.load(tmp_path / "saved.h5")
                self.talk()

    Forgetful(FLEETS["shared"]).check_that_it_repeats_the_study()


@pytest.mark.parametrize(
    "seed", [1, 2, 4, 5, 6, *(pytest.param(s, marks=pytest.mark.long) for s in range(7, 60))]
)
def test_they_stay_apart_whatever_the_network_does(seed):
    """All propose at once, and messages are lost, repeated, delayed and out of order."""
    random, flying = np.random.default_rng(seed), []

    class Unruly(Fleet):
        def talk(self):
            for sender, hearer in itertools.permutations(self.all, 2):
                flying.extend([(hearer, sender.announce())] * random.integers(3))
            random.shuffle(flying)
            for _ in range(int(0.8 * len(flying))):
                hearer, message = flying.pop()
                hearer.hear(message)

        def negotiate(self, moving):
            for _ in range(3):
                for a in moving:
                    if random.random() < 0.5:
                        self.all[a].propose()
                for _ in range(random.integers(5)):
                    self.talk()

    scenario = merged(random_fleet(seed), risk={"between_steps": True})
    fleet, costs = Unruly(scenario), []
    for row in range(4):
        runs = fleet.iteration(row)
        steps = np.arange(max(len(run.states) for run in runs))
        paths = [run.states[np.minimum(steps, len(run.states) - 1)] for run in runs]
        assert least_gap(fleet.models, paths, True) > scenario["risk"]["separation"]
        costs.append(sum(run.cost for run in runs))
    assert min(costs) < 1.15 * fleet.kept.cost.max()


def test_with_no_answer_it_keeps_to_its_path():
    first, second = (drmpc.Controller(PAIR, agent=name) for name in ("r0", "r1"))
    assert not first.ready()
    second.hear(first.announce())
    second.begin_iteration()
    first.hear(second.announce())
    first.begin_iteration()
    x = PAIR["agent"][0]["start"]
    while not first.arrived(x):
        first.propose(seconds=1)
        x = first.plan(x).states[1]
    states = first.end_iteration().states
    initial = drmpc.run(PAIR, progress=False).initial_states[0, : len(states), :4]
    assert np.array_equal(states, initial)
    assert not first.ready()
    with pytest.raises(InputError, match="has not yet heard that r1"):
        first.begin_iteration()
    restarted = drmpc.Controller(PAIR, agent="r1")
    restarted.hear(first.announce())
    assert not restarted.ready()


@pytest.mark.parametrize("name", ["pair", "shared"])
def test_an_agent_that_has_lost_its_commitments_stops_until_all_go_back(name, tmp_path):
    class Saving(Fleet):
        def end(self, a, row):
            run = super().end(a, row)
            self.all[a].save(tmp_path / f"{a}-{row}.h5")
            return run

    fleet = Saving(FLEETS[name])

    def restart(agents, row):
        for a in agents:
            fleet.all[a] = drmpc.Controller.load(tmp_path / f"{a}-{row}.h5")
        fleet.talk()

    def repeats(row):
        costs = [run.cost for run in fleet.iteration(row)]
        return costs == fleet.kept.agent_cost[row].values.tolist()

    assert repeats(0)
    for a in (0, 1):  # Between iterations, nothing is lost.
        fleet.talk()
        restart([a], 0)
    assert repeats(1)
    restart([0], 0)
    assert not fleet.all[0].ready()
    with pytest.raises(InputError, match="the messages of r1 show that this agent has lost state"):
        fleet.all[0].begin_iteration()

    restart([0, 1], 0)
    for one in fleet.all:
        one.begin_iteration()
    fleet.talk()
    fleet.negotiate([0, 1])
    fleet.all[0] = drmpc.Controller.load(tmp_path / "0-0.h5")
    if fleet.all[0].ready():  # It cannot know before it hears.
        fleet.all[0].begin_iteration()
        fleet.talk()
        with pytest.raises(InputError, match="has lost state"):
            fleet.all[0].plan(fleet.models[0].system["start"])
    fleet.talk()
    assert not fleet.all[0].ready()
    restart([0, 1], 0)
    assert repeats(1)


def test_misuse_is_refused():
    for scenario, agent, message in (
        (PAIR, None, "give the agent's name"),
        (PAIR, "r2", "no agent"),
        (rover(), "r0", "leave it out"),
    ):
        with pytest.raises(InputError, match=message):
            drmpc.Controller(scenario, agent=agent)
    with pytest.raises(InputError, match="for an agent of a fleet"):
        drmpc.Controller(rover()).announce()
    first, second = (drmpc.Controller(PAIR, agent=name) for name in ("r0", "r1"))
    stranger = drmpc.Controller(PAIR, {"risk.separation": 0.1}, agent="r1")
    for bad, message in (
        (b"", "damaged"),
        (second.announce()[:-1], "damaged"),
        ("text", "bytes"),
        (stranger.announce(), "another fleet"),
    ):
        with pytest.raises(InputError, match=message):
            first.hear(bad)
    first.hear(second.announce())
    first.begin_iteration()
    assert first.plan([0, 0, 0, 0]).status == "verified"


@pytest.mark.parametrize("has_tube", [False, True])
def test_agents_take_measured_states(has_tube, tmp_path):
    fleet = Fleet(merged(NOISY_PAIR, mpc={"tube": has_tube}))
    random = np.random.default_rng(0)
    fleet.talk()
    for one in fleet.all:
        one.begin_iteration()
    fleet.talk()
    paths = [[np.array(model.system["start"], float)] for model in fleet.models]
    statuses = []
    while not all(one.arrived(x[-1]) for one, x in zip(fleet.all, paths, strict=True)):
        assert len(statuses) < 200
        fleet.negotiate([0, 1])
        for a, x in enumerate(paths):
            fleet.all[a].save(tmp_path / "agent.h5")
            fleet.all[a] = drmpc.Controller.load(tmp_path / "agent.h5")
            plan = fleet.all[a].plan(x[-1])
            statuses.append(plan.status)
            noise = [0, 0, *random.uniform(-0.003, 0.003, 2)]
            x.append(fleet.models[a].step(x[-1], plan.input) + noise)
    assert set(statuses[2:]) == {"verified" if has_tube else "fallback"}
    assert least_gap(fleet.models, np.array(paths), swept=True) > (0 if has_tube else -0.02)
    for one, x in zip(fleet.all, paths, strict=True):
        assert one.end_iteration().states == pytest.approx(np.array(x))


def test_an_agent_that_is_pushed_out_of_its_tube_says_so_until_it_is_back():
    fleet = Fleet(merged(NOISY_PAIR, mpc={"tube": True}))
    fleet.talk()
    one, model = fleet.all[0], fleet.models[0]
    one.begin_iteration()
    x, statuses = np.array(model.system["start"]) + np.array([0, 0.3, 0, 0]), []
    for _ in range(60):
        plan = one.plan(x)
        statuses.append(plan.status)
        x = model.step(x, plan.input)
    assert statuses[:2] == ["fallback"] * 2
    assert statuses[-1] == "verified"


@pytest.mark.parametrize("loss", [0, 1 / 3])
def test_the_example_in_two_processes(loss):
    script = DATA.parent / "examples" / "two_processes.py"
    printed = subprocess.check_output([sys.executable, script, str(loss)], text=True)
    own, study, gaps = np.loadtxt(printed.splitlines(), skiprows=1).T
    assert np.array_equal(own, study) == (loss == 0)
    assert 0.1 <= gaps.min() < 0.2
