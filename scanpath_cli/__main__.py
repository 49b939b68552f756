"""Where the `scanpath` program starts."""

import signal


def main() -> None:
    # While the program loads there is nothing to clean up, so Ctrl-C may end it with no traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    from scanpath_cli.commands import main as program

    program.main()


if __name__ == "__main__":
    main()
