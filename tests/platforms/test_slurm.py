"""The manual's job scripts, on a Slurm cluster of one node that the test starts for itself."""

import os
import re
import secrets
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
from support.program import DATA, assert_same_bits, load

pytestmark = pytest.mark.platform
PAGE = (DATA.parent / "docs/guides/long-runs.md").read_text()
SETTINGS = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
AuthInfo=socket={home}/munge.socket,cred_expire=5
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
JobFileAppend=1
NodeName={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=usual Nodes=ALL Default=YES PriorityTier=1
PartitionName=urgent Nodes=ALL PriorityTier=2 PreemptMode=OFF
"""


def block(part):
    (found,) = (text for text in re.findall(r"```sh\n(.*?)```", PAGE, re.S) if part in text)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_until(holds):
    deadline = time.monotonic() + 300
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def cluster():
    """Its environment."""
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        home.chmod(0o755)
        host = socket.gethostname().partition(".")[0]
        ports = free_port(), free_port()
        (home / "slurm.conf").write_text(SETTINGS.format(home=home, host=host, ports=ports))
        (home / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")  # The other needs systemd.
        (home / "munge.key").touch(0o600)
        (home / "munge.key").write_bytes(secrets.token_bytes(128))
        env = os.environ | {"SLURM_CONF": str(home / "slurm.conf")}
        env |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
        env |= {"OMPI_MCA_btl": "self,vader", "OMPI_MCA_pml": "ob1"}
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
        daemons = [
            subprocess.Popen(
                ["munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files]
            )
        ]
        try:
            wait_until((home / "munge.socket").exists)
            daemons += [subprocess.Popen([name, "-D"], env=env) for name in ("slurmctld", "slurmd")]
            wait_until(
                lambda: b"idle" in subprocess.run(["sinfo"], env=env, capture_output=True).stdout
            )
            yield env
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait()


@pytest.fixture
def shell(drmpc, cluster):
    text = (DATA / "two_robots.toml").read_text()
    (drmpc.folder / "mine.toml").write_text(text.replace("sequences = 1000", "sequences = 1500"))
    env = cluster | {"PATH": f"{drmpc.path.parent}:{cluster['PATH']}"}
    return lambda line: subprocess.check_output(
        ["bash", "-ec", line], cwd=drmpc.folder, env=env, text=True
    )


PREEMPT = "sbatch --partition=urgent --exclusive --wait --wrap true", "DUE TO PREEMPTION"
NEAR_THE_LIMIT = "scancel --batch --signal=USR1 --state=running --me", "DUE TO JOB REQUEUE"


@pytest.fixture(params=[PREEMPT, NEAR_THE_LIMIT], ids=["pre-empted", "near its time limit"])
def upset(request):
    """A command that stops the running jobs, and what Slurm then logs."""
    return request.param


def upset_and_finish(drmpc, shell, upset, journal):
    path = drmpc.folder / journal
    wait_until(lambda: path.exists() and path.stat().st_size > 200_000)
    shell(upset[0])
    wait_until(lambda: not shell("squeue --noheader"))
    logs = "".join(log.read_text() for log in drmpc.folder.glob("slurm-*.out"))
    assert upset[1] in logs
    assert "Resuming" in logs
    drmpc("run", "mine.toml", "-o", "whole.h5")
    assert_same_bits(load(drmpc.folder / "mine.h5"), load(drmpc.folder / "whole.h5"))
    return logs


@pytest.mark.parametrize(
    "launcher", ["mpirun --bind-to none", "srun --mpi=pmix --kill-on-bad-exit"]
)
def test_an_mpi_job_is_requeued(drmpc, shell, upset, launcher):
    assert launcher in PAGE
    (drmpc.folder / "job.sh").write_text(
        block("--nodes=").replace("mpirun --bind-to none", launcher)
    )
    shell("sbatch --nodes=1 --ntasks-per-node=2 job.sh")
    assert "on 2 ranks" in upset_and_finish(drmpc, shell, upset, "mine.h5.journal")


def test_an_array_is_requeued_and_merged(drmpc, shell, upset):
    script = block("--array=").replace("0-99 --cpus-per-task=16", "0-2 --cpus-per-task=1")
    (drmpc.folder / "shard.sh").write_text(script)
    shell(block("afterok"))
    upset_and_finish(drmpc, shell, upset, "part0.h5.journal")
