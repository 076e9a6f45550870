import re
import subprocess
from pathlib import Path

import pytest

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text()


@pytest.mark.release_only
def test_the_tutorial_runs_as_written(drmpc):
    (drmpc.folder / "build").symlink_to(drmpc.path.parent)
    (drmpc.folder / "tank.toml").write_text(
        "\n".join(re.findall(r"```toml\n(.*?)```", TUTORIAL, re.S))
    )
    commands = "".join(re.findall(r"```sh\n(.*?)```", TUTORIAL, re.S))
    shown = subprocess.check_output(["sh", "-ec", commands], cwd=drmpc.folder, text=True)
    assert shown.count("Intervals are 95 %") == commands.count(" run ") > 0
