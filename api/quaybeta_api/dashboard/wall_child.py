"""The process in which walls are solved for pages. It answers each line of JSON with one."""

import json
import os
import signal
import sys
import threading
from queue import SimpleQueue

from quaybeta.startup import lasting_imports


def main() -> None:
    # Ctrl+C in the service's terminal comes here too, but this process ends with the service.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What a library prints must not end up among the replies.
    replies = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)
    # These are imported before the thread starts, since on Windows loading a library can wait for
    # a read of the standard input.
    with lasting_imports():
        import quaybeta_workers.walls  # noqa: F401
        from quaybeta_api.dashboard.reruns import solve

    requests: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        solved = solve(requests.get())
        print(json.dumps(vars(solved)), file=replies, flush=True)


def _listen(requests: SimpleQueue[str]) -> None:
    """The pipe closes however the service ends, and then a solve under way is of no use."""
    for line in sys.stdin:
        requests.put(line)
    os._exit(0)


if __name__ == "__main__":
    main()
