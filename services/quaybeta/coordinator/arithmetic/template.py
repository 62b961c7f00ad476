"""On Linux: a process that has imported the methods, and forks an arithmetic process for each
pair of pipes it gets.

A new interpreter would take a second and 100 MB each time. The coordinator cannot fork itself,
as it has threads.
"""

import os
import select
import signal
import socket
import sys
from importlib import import_module

from quaybeta.startup import lasting_imports

_QUIET_SECONDS = 1.0
_FIRST_JOB = {
    "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
    "limit_states": {"z": "3 - x"},
}
_IMPORTED_ON_DEMAND = ("quaybeta.reliability.surrogates.learning", "scipy.stats.qmc")


def main(memory_limit: int) -> None:
    with lasting_imports():
        from quaybeta.analysis.analysis import Analysis
        from quaybeta.coordinator.arithmetic import child
        from quaybeta.spec.job import parse_job

    requests = socket.socket(fileno=0)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    # The validators of the job file and the result are built on first use.
    Analysis(parse_job(_FIRST_JOB | {"method": "form"}), b"").step({})
    not_imported = list(_IMPORTED_ON_DEMAND)
    while True:
        if not_imported and not select.select([requests], [], [], _QUIET_SECONDS)[0]:
            with lasting_imports():
                import_module(not_imported.pop())
            continue
        _, pipes, _, _ = socket.recv_fds(requests, 1, 2)
        if not pipes:
            return
        if os.fork() == 0:
            requests.close()
            child.serve(os.fdopen(pipes[0], "rb"), os.fdopen(pipes[1], "wb"), memory_limit)
        for pipe in pipes:
            os.close(pipe)


if __name__ == "__main__":
    main(int(sys.argv[1]))
