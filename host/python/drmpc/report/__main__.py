"""What `drmpc report` hands over to. Its arguments: STUDY OUTPUT FIGURES FORCE, empty if unset."""

import os
import sys
import warnings
from pathlib import Path

import matplotlib

from .._engine import InputError, RunError
from . import write


def main(study: str, output: str, figures: str, force: str) -> int:
    matplotlib.use("agg")
    warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
    try:
        write(study, output, figures=figures or None, force=bool(force))
    except (InputError, RunError) as error:
        print(f"drmpc: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("drmpc: interrupted", file=sys.stderr)
        return 1
    sys.stdout.buffer.write(os.fsencode(Path(output).absolute()) + b"\n")
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
