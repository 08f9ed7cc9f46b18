"""The `epistep` command."""

import signal
import sys

from . import _core


def main() -> int:
    # Python ignores this signal, but a command should end quietly when its reader does.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    return _core.run_program(["epistep", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
