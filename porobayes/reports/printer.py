"""Turns figures into PDF in a second process, while the first draws on.

It is a plain subprocess, because `multiprocessing` would run a user's script a second time. The
pickles pass only through the pipes between the two, and are never stored.
"""

import io
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from matplotlib.figure import Figure

from porobayes.reports.canvas import house_style


def _as_pdf(pickled: bytes) -> bytes:
    content = io.BytesIO()
    with house_style():
        pickle.loads(pickled).savefig(content, format="pdf", metadata={"CreationDate": None})
    return content.getvalue()


class Printer:
    def __init__(self) -> None:
        self._jobs: dict[str, tuple[bytes, Future[bytes]]] = {}
        self._messenger = ThreadPoolExecutor(1)
        self._process: subprocess.Popen[bytes] | None = None
        with suppress(OSError):
            # Started beside the package, and not in a folder of someone else's files.
            self._process = subprocess.Popen(
                [sys.executable, "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                cwd=Path(__file__).parents[2],
            )

    def submit(self, name: str, figure: Figure) -> None:
        pickled = pickle.dumps(figure)
        self._jobs[name] = pickled, self._messenger.submit(self._ask, pickled)

    def results(self) -> Iterator[tuple[str, bytes]]:
        """Last first: what the other process has not begun, or has failed at, is done here."""
        for name, (pickled, job) in reversed(self._jobs.items()):
            yield name, _as_pdf(pickled) if job.cancel() or job.exception() else job.result()

    def close(self) -> None:
        if self._process:
            self._process.kill()
        self._messenger.shutdown(cancel_futures=True)
        if self._process:
            with suppress(OSError):
                self._process.communicate()

    def _ask(self, pickled: bytes) -> bytes:
        assert self._process and self._process.stdin and self._process.stdout
        pickle.dump(pickled, self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)


if __name__ == "__main__":
    import matplotlib.backends.backend_pdf  # noqa: F401  # loaded while the first figure is drawn

    while True:
        pickle.dump(_as_pdf(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.flush()
