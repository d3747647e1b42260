"""Snakemake's own command, as `prescriptive run` starts it: quicker to load, and quicker to end."""

import gc
import logging
import os
import signal
import sys
from contextlib import suppress

from prescriptive.errors import INTERRUPTED


def main() -> None:
    status: object = 0
    interrupts = []

    def interrupt(number: int, frame: object) -> None:
        interrupts.append(number)  # Snakemake takes the exception, and ends as after any failure
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])  # which `run` held back
        gc.disable()  # or the collector would walk Snakemake's modules again and again as they load
        from snakemake import cli

        gc.freeze()
        gc.enable()
        cli.main()
    except KeyboardInterrupt:
        status = INTERRUPTED
    except SystemExit as end:
        status = end.code or 0
    if interrupts:
        print("Interrupted. What has finished is kept.", file=sys.stderr)
        status = INTERRUPTED
    if not isinstance(status, int):
        sys.exit(str(status))
    # Snakemake has cleaned up by now, but an ordinary exit would idle for another second.
    logging.shutdown()
    with suppress(BrokenPipeError):  # as after `| head`
        sys.stdout.flush()
    os._exit(status)


if __name__ == "__main__":
    main()
