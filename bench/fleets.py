"""fleets.py PROGRAM: the time for each agent, as a fleet grows at a constant density.

The `fleet` example is cut to four robots that cross, and copied across the plane with its pillar.
"""

import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import tomli_w
from measure import measure

SPACING = 13
ROUNDS = 3


def tiled(agents: int) -> str:
    scenario = tomllib.loads((Path(__file__).parents[1] / "data" / "fleet.toml").read_text())
    del scenario["sweep"]
    four = [scenario["agent"][i] for i in (0, 1, 3, 4)]
    side = int(np.ceil(np.sqrt(agents / 4)))
    corners = SPACING * np.array([[*divmod(k, side), 0, 0] for k in range(agents // 4)])
    scenario["obstacle"] = [scenario["obstacle"][0] | {"center": at[:2].tolist()} for at in corners]
    scenario["agent"] = [
        {"name": f"{one['name']}-{k}"}
        | {end: (at + one[end]).tolist() for end in ("start", "target")}
        for k, at in enumerate(corners)
        for one in four
    ]
    scenario["study"] |= {"sequences": 4, "keep": 1}
    return tomli_w.dumps(scenario)


def main(program: str) -> None:
    times: dict[int, list[float]] = {8: [], 64: [], 256: []}
    with tempfile.TemporaryDirectory() as folder:
        file, flags = Path(folder, "fleet.toml"), ("--force", "--threads=1", "--backend=cpu")
        for agents in ROUNDS * list(times):
            file.write_text(tiled(agents))
            cost = measure(program, "run", file, "-o", Path(folder, "fleet.h5"), *flags)
            times[agents].append(cost.seconds / agents)
    for agents, each in times.items():
        ratio = min(each) / min(times[8])
        print(f"{agents:4} agents: {1e3 * min(each):6.1f} ms for each, {ratio:.2f} times that of 8")


if __name__ == "__main__":
    main(sys.argv[1])
