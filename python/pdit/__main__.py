"""The `pdit` command."""

import signal
import sys

from . import _native


def main() -> None:
    """Runs the command line, with the signals as they were before Python changed them."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.command(["pdit", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
