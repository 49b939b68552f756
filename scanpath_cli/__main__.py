"""Where the `scanpath` program starts."""

import gc
import signal


def main() -> None:
    # While the program loads there is nothing to clean up, so Ctrl-C may end it with no traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.disable()  # until the program has set how often to collect
    from scanpath_cli.commands import main as program

    program.main()


# CPython keeps frames in blocks of 16 KB, and maps and unmaps one for each call across their edge. That costs 2% of a
# short run, in deep imports. This frame needs over half a megabyte, so it gets a block with room for all later ones.
main.__code__ = main.__code__.replace(co_stacksize=70_000)

if __name__ == "__main__":
    main()
