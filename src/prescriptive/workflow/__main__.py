"""Run one job: `python -m prescriptive.workflow STAGE LOG INPUT... -- OUTPUT... < SETTINGS`."""

import signal
import sys

from prescriptive.workflow import warm
from prescriptive.workflow.lock import lock_for_job


def main() -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a job without a traceback
    lock_for_job()
    request = warm.Request.of_job(sys.argv[1:], sys.stdin.buffer.read().decode())
    if (status := warm.hand_over(request)) is not None:
        return status
    warm.prepare_process()
    from prescriptive.workflow.execution import Call, execute

    return execute(Call.of(request), is_local=sys.stderr.isatty())


if __name__ == "__main__":
    sys.exit(main())
