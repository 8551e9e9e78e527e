"""The entry point of the `toggleframe` command."""

import signal
import sys


def main() -> None:
    """Run the command line."""
    # A termination unwinds like Ctrl-C, so that scratch files are removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        from toggleframe.cli.app import app

        app(prog_name="toggleframe")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
