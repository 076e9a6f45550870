"""tidy.py BUILD: runs clang-tidy on every C++ source of the project that BUILD compiles.

Nearly all of clang-tidy's time goes into the libraries' headers. So the sources of one folder that
share their flags are checked together, as one file that includes them all.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

Flags = tuple[str, ...]


def flags_of(command: str) -> Flags:
    """The flags of a compile command, without the compiler and its files."""
    words = shlex.split(command)[1:]
    return tuple(words[: words.index("-o")])


def sources_of(file: str) -> list[Path]:
    """The file itself, or those that CMake has joined in it."""
    if not file.endswith(".cxx"):
        return [Path(file)]
    return [Path(name) for name in re.findall(r'#include "(.*)"', Path(file).read_text())]


def group_sources(build: Path) -> dict[tuple[Path, Flags], list[Path]]:
    """A source that is compiled several times counts once."""
    entries = json.loads((build / "compile_commands.json").read_text())
    entries = [entry for entry in entries if "drmpc_emulated_kernels" not in entry["file"]]
    commands = {
        source: entry["command"] for entry in entries for source in sources_of(entry["file"])
    }
    groups = defaultdict(list)
    for source, command in commands.items():
        # A .cu file is checked as the emulator compiles it, through a generated .cu.cpp file.
        is_own = source.suffix == ".cpp" and not source.is_relative_to(build)
        if is_own or source.name.endswith(".cu.cpp"):
            # Each fuzzer defines the same entry point.
            place = source if source.parent.name == "fuzz" else source.parent
            groups[place, flags_of(command)].append(source)
    return groups


def sanitizer_headers() -> str:
    """They come with GCC, and not with clang-tidy."""
    return subprocess.check_output(["g++", "-print-file-name=include"], text=True).strip()


def check(unit: Path, sources: list[Path], flags: Flags) -> bool:
    lines = [f'#include "{source}"  // NOLINT(bugprone-suspicious-include)\n' for source in sources]
    unit.write_text("".join(lines))
    command = ["clang-tidy-22", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", str(unit)]
    command += [f"--header-filter=^{ROOT}/(kernels|host|tests|bench)/", "--", *flags]
    command += ["-idirafter", sanitizer_headers()]
    # libstdc++ 12's stable_sort uses a deprecated function.
    command += ["-Wno-deprecated-declarations"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        print(result.stdout + result.stderr)
    return result.returncode == 0


def main(build: Path) -> int:
    folder = build / "tidy"
    folder.mkdir(exist_ok=True)
    groups = group_sources(build)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        checks = [
            pool.submit(check, folder / f"unit{number}.cpp", sources, flags)
            for number, ((_, flags), sources) in enumerate(groups.items())
        ]
    print(f"clang-tidy checked {sum(map(len, groups.values()))} sources")
    return 0 if all(done.result() for done in checks) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
