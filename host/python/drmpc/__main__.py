"""The `drmpc` command."""

import os
import signal
import sys

from . import _engine


def main() -> int:
    os.environ.setdefault("DRMPC_PYTHON", sys.executable)  # For `drmpc report`.
    # Python's handlers would not run until the command had ended.
    for number in (signal.SIGINT, signal.SIGPIPE):
        signal.signal(number, signal.SIG_DFL)
    return _engine.main([b"drmpc", *map(os.fsencode, sys.argv[1:])])


if __name__ == "__main__":
    sys.exit(main())
