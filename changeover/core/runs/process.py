"""A child process that serves pickled requests, for work that may hang or crash. Both ends are here.

The child runs this file by its path, so it imports nothing of Changeover unless its work does, and starts fast.
"""

import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

Receive = Callable[[], Any]
Send = Callable[[object], None]


class Process:
    """Calls `serve(receive, send)` of a module, which is looked for on `paths` first. `close` ends it."""

    def __init__(self, module: str, paths: Sequence[str], environment: Mapping[str, str] | None = None) -> None:
        # In a group of its own it is spared the terminal's Ctrl-C, which is for us to act on.
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, module, *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._news: queue.Queue[Any] = queue.Queue()
        self._listener = _listen(self._process.stdout, self._news, lambda: self._news.put(None))

    def send(self, request: object) -> None:
        """Send a request. If the process has died, the next `receive` says so."""
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def receive(self, timeout: float | None) -> Any:
        """The next that it has sent, or None once it has ended. Raises `queue.Empty` after `timeout` seconds."""
        return self._news.get(timeout=timeout)

    def interrupt(self) -> None:
        """Send Ctrl-C to the process and those that it has started, where the system has that."""
        with suppress(AttributeError, OSError):
            os.killpg(self._process.pid, signal.SIGINT)

    def kill(self) -> None:
        """End the process, and those that it has started. Any thread may."""
        import psutil

        if self._process.poll() is None:
            with suppress(psutil.Error):
                others = psutil.Process(self._process.pid).children(recursive=True)
                self._process.kill()
                for other in others:
                    with suppress(psutil.Error):
                        other.kill()

    def close(self) -> int:
        """End it, wait for that, and return its exit status."""
        self.kill()
        self._listener.join(5)
        with suppress(OSError), self._process:
            pass
        return self._process.wait()


def package_paths() -> list[str]:
    """The paths from which a child process imports this very package, and all else that its parent can."""
    return [str(Path(__file__).parents[3]), *filter(None, sys.path)]


def _listen(pipe: IO[bytes] | None, inbox: "queue.Queue[Any]", ended: Callable[[], None]) -> threading.Thread:
    def listen() -> None:
        assert pipe is not None
        try:
            with suppress(EOFError, pickle.UnpicklingError, ValueError):
                while True:
                    inbox.put(pickle.load(pipe))
        finally:
            ended()

    thread = threading.Thread(target=listen, name="changeover", daemon=True)
    thread.start()
    return thread


def _main(module: str, *paths: str) -> None:
    """The end of the input means that the parent is gone, and ends any work too, after the module's `abandon`."""
    output, source, lock = os.fdopen(os.dup(1), "wb"), os.fdopen(os.dup(0), "rb"), threading.Lock()
    os.dup2(2, 1)  # Whatever a solver prints must not get into the replies.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.path[:0] = paths
    work = importlib.import_module(module)

    def end() -> None:
        with suppress(AttributeError):  # Few modules have it.
            work.abandon()
        with suppress(AttributeError, OSError):
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(0)

    def send(news: object) -> None:
        sys.stdout.flush()
        with lock:
            pickle.dump(news, output)
            output.flush()

    requests: queue.Queue[Any] = queue.Queue()
    _listen(source, requests, end)
    work.serve(requests.get, send)


if __name__ == "__main__":
    _main(*sys.argv[1:])
