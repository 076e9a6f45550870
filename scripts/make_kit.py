"""make_kit.py BUILD: packs what was built in BUILD/kit as BUILD/drmpc-kit.tar.gz."""

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import licences

NAME = "drmpc-kit"
# The kit carries these Debian packages' libraries besides those that the build names.
RUNTIME = ["libaec0", "libgcc-s1", "libstdc++6", "zlib1g"]


def without_owner(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid = entry.gid = 0
    entry.uname = entry.gname = ""
    return entry


def main(build: Path) -> None:
    folder, archive = build / "kit" / NAME, build / f"{NAME}.tar.gz"
    shutil.rmtree(folder, ignore_errors=True)
    install = ["cmake", "--install", str(build / "kit"), "--prefix", str(folder), "--strip"]
    subprocess.run(install, check=True, stdout=subprocess.DEVNULL)
    licences.write(licences.of_the_build() | licences.of_packages(RUNTIME), folder / "licenses")
    with tarfile.open(archive, "w:gz", compresslevel=6) as packed:
        packed.add(folder, NAME, filter=without_owner)
    print(f"Wrote {archive}: {archive.stat().st_size / 1e6:.1f} MB")
    if not (folder / "libdrmpc_cuda.so").exists():
        print("This kit runs only on CPUs, because it was built without the CUDA toolkit.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
