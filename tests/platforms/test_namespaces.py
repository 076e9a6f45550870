"""MPI between two hosts that share only a network: each has its own namespaces and folder."""

import os
import shutil
import subprocess

import pytest
from support.program import GATE, assert_same_bits, load
from support.stopping import start, wait_for_journal

pytestmark = pytest.mark.platform
# A range that is set aside for tests, and that only these two namespaces route.
ADDRESSES = "198.18.0.1", "198.18.0.2"
STUDY = "gate.toml", "--set=study.sequences=6000", "--set=study.keep=20"


def ip(*arguments):
    return subprocess.check_output(["ip", *arguments], text=True)


class Hosts:
    def __init__(self, drmpc):
        self.drmpc = drmpc
        self.names = [f"drmpc{os.getpid()}{side}" for side in "ab"]
        # As ssh would, this runs a command on the second host, whose folder is its own and empty.
        self.agent = drmpc.folder.parent / f"{self.names[1]}-shell"
        inside = f"hostname second; mount -t tmpfs none {drmpc.folder}; cd {drmpc.folder}; $*"
        enter = f"ip netns exec {self.names[1]} unshare --uts --mount"
        self.agent.write_text(f'#!/bin/sh\nshift\nexec {enter} sh -c "{inside}"\n')
        self.agent.chmod(0o755)

    def connect(self):
        for name in self.names:
            ip("netns", "add", name)
        ip(
            "-n",
            self.names[0],
            "link",
            "add",
            "wire",
            "type",
            "veth",
            "peer",
            "wire",
            "netns",
            self.names[1],
        )
        for name, address in zip(self.names, ADDRESSES, strict=True):
            ip("-n", name, "address", "add", f"{address}/24", "dev", "wire")
            for link in ("wire", "lo"):
                ip("-n", name, "link", "set", link, "up")

    def kill_all_on(self, host):
        for pid in ip("netns", "pids", self.names[host]).split():
            subprocess.run(["kill", "-9", pid], check=False)

    def mpirun(self):
        settings = {"plm_rsh_agent": self.agent, "btl": "self,tcp", "pml": "ob1"}
        options = [word for name, value in settings.items() for word in ("--mca", name, value)]
        launcher = ["mpirun", "--allow-run-as-root", "--bind-to", "none", "-H", ",".join(ADDRESSES)]
        return ["ip", "netns", "exec", self.names[0], *launcher, *options]

    def bytes_from_second(self):
        return int(
            ip("netns", "exec", self.names[0], "cat", "/sys/class/net/wire/statistics/rx_bytes")
        )


@pytest.fixture
def hosts(drmpc):
    shutil.copy(GATE, drmpc.folder)
    pair = Hosts(drmpc)
    pair.connect()
    yield pair
    for host, name in enumerate(pair.names):
        pair.kill_all_on(host)
        ip("netns", "delete", name)


def test_the_second_host_has_none_of_the_files(hosts):
    listing = subprocess.check_output([hosts.agent, ADDRESSES[1], "hostname; ls"], text=True)
    assert listing.split() == ["second"]


def test_two_hosts_give_the_bits_of_one_run_and_survive_the_loss_of_one(drmpc, hosts):
    drmpc("run", *STUDY, "-o", "whole.h5")
    whole = load(drmpc.folder / "whole.h5")
    assert "on 2 ranks" in drmpc("run", *STUDY, "-o", "a.h5", prefix=hosts.mpirun()).stderr
    assert_same_bits(load(drmpc.folder / "a.h5"), whole)
    assert hosts.bytes_from_second() > (drmpc.folder / "a.h5").stat().st_size / 10

    with start(drmpc, "run", *STUDY, "-o", "b.h5", prefix=hosts.mpirun()) as run:
        wait_for_journal(run, drmpc.folder / "b.h5", 50_000)
        hosts.kill_all_on(1)
        run.communicate()
    assert run.returncode != 0
    hosts.kill_all_on(0)
    assert (
        "Resuming" in drmpc("run", *STUDY, "-o", "b.h5", "--resume", prefix=hosts.mpirun()).stderr
    )
    assert_same_bits(load(drmpc.folder / "b.h5"), whole)
