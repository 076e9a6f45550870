"""The kit that `make kit` has packed, on a system with none of the project's packages."""

import os
import re
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest
from support.guarantees import check_study
from support.program import load

pytestmark = pytest.mark.platform
GLIBC = r"lib(c|m|dl|rt|pthread)\.so|ld-linux"


@pytest.fixture
def archive(drmpc):
    return drmpc.path.parents[1] / "drmpc-kit.tar.gz"


def test_it_is_small_and_needs_only_glibc_and_cublas(archive, tmp_path):
    assert archive.stat().st_size < 40e6
    with tarfile.open(archive) as packed:
        packed.extractall(tmp_path)
    kit = tmp_path / "drmpc-kit"
    carried = {path.name for path in (kit / "lib").iterdir()}
    assert {"libstdc++.so.6", "libz.so.1"} <= carried
    for path in [kit / "drmpc", *kit.rglob("*.so*")]:
        entries = subprocess.check_output(["readelf", "--dynamic", path], text=True)
        for name in set(re.findall(r"NEEDED.*\[(.*)\]", entries)) - carried:
            assert re.match(f"{GLIBC}|libcublas", name), (path, name)
        assert set(re.findall(r"R(?:UN)?PATH.*\[(.*)\]", entries)) <= {"$ORIGIN/lib"}


def test_it_runs_the_two_robots_in_a_minimal_debian(archive, tmp_path):
    listing = "apt-get", "indextargets", "--format", "$(REPO_URI)", "Codename: bookworm"
    mirror = subprocess.check_output(listing, text=True).split()[0]
    root = tmp_path / "root"
    subprocess.run(
        ["mmdebstrap", "--quiet", "--variant=essential", "bookworm", root, mirror], check=True
    )
    for library in "libstdc++.so*", "libz.so*", "libgcc_s.so*", "libzstd.so*":
        for path in root.rglob(library):
            path.unlink()
    with tarfile.open(archive) as packed:
        packed.extractall(root / "some where")
    script = """
        mount -t proc proc "$0/proc"
        chroot "$0" sh -ec '
          "/some where/drmpc-kit/drmpc" example two_robots > /robots.toml
          "/some where/drmpc-kit/drmpc" run /robots.toml -o /robots.h5'"""
    path = {"PATH": f"{os.environ['PATH']}:/usr/sbin"}
    subprocess.run(["unshare", "--mount", "sh", "-ec", script, root], env=path, check=True)
    study = load(Path(shutil.copy(root / "robots.h5", tmp_path)))
    shutil.rmtree(root)
    assert list(study["finished"]) == [1000] * 4
    check_study(study)
