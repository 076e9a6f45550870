"""Gathers the licences of other people's code that a wheel or the kit carries."""

import re
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DOCS = Path("/usr/share/doc")


def of_packages(packages: list[str]) -> dict[str, str]:
    """The texts of these Debian packages, and the common licences that they refer to."""
    texts = {
        name.removesuffix("-dev"): (DOCS / name / "copyright").read_text() for name in packages
    }
    for name in re.findall(r"common-licenses/([\w.-]*\w)", "".join(texts.values())):
        texts[name] = Path("/usr/share/common-licenses", name).read_text()
    return texts


def of_the_build() -> dict[str, str]:
    """The texts for every library that the engine is built with."""
    packages = re.findall(r"^build (\S+-dev)$", (ROOT / "scripts/packages.txt").read_text(), re.M)
    # Boost's own text is with its numbered package.
    packages[packages.index("libboost-dev")] = max(DOCS.glob("libboost[0-9]*[0-9]-dev")).name
    texts = of_packages(packages)
    if nvcc := shutil.which("nvcc"):
        header = next(Path(nvcc).resolve().parents[1].glob("include/**/cub/version.cuh"))
        texts["cub"] = header.read_text().partition("*/")[0]
        texts["cuda"] = (ROOT / "scripts/cuda-notice.txt").read_text()
    return texts


def write(texts: dict[str, str], folder: Path) -> None:
    folder.mkdir()
    for name, text in texts.items():
        (folder / f"{name}.txt").write_text(text)
