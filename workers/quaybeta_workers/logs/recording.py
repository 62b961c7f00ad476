"""One run of a program: all that it prints is searched, and the beginning and the end go to a file."""

import os
import threading
from pathlib import Path

from quaybeta.running import RunFailed
from quaybeta_workers.logs import pipe
from quaybeta_workers.logs.decoding import Decoding
from quaybeta_workers.logs.excerpt import Excerpt
from quaybeta_workers.logs.search import Search

_END = "end"
_FILE_PIECE_BYTES = 1 << 20


class Recording:
    """The program prints to the descriptor `inlet`."""

    def __init__(self, path: Path, most_bytes: int, search: Search) -> None:
        self._file = path.open("ab")
        self._decoding = Decoding(search)
        self._excerpt = Excerpt(most_bytes // 2, most_bytes // 2)
        self._fault: Exception | None = None
        self._outlet, self.inlet = os.pipe()
        self._reader = threading.Thread(target=self._read, name="program's log", daemon=True)
        self._reader.start()

    @property
    def shortened(self) -> bool:
        return self._excerpt.left_out > 0

    def end(self) -> Search:
        """Call this when the program has ended. It waits for no descendant."""
        pipe.write_note(self.inlet, _END)
        self._reader.join()
        os.close(self.inlet)
        os.close(self._outlet)
        try:
            with self._file:
                self._file.write(self._excerpt.after_head())
        except OSError as error:
            self._fault = error
        if self._fault:
            raise RunFailed(f"cannot record what the program printed: {self._fault!r}")
        return self._decoding.end()

    def _read(self) -> None:
        for arrived in pipe.read(self._outlet):
            if isinstance(arrived, str):
                return
            try:
                self._decoding.feed(arrived)
                self._file.write(self._excerpt.add(arrived))
                self._file.flush()
            except (OSError, MemoryError) as error:
                self._fault = error  # Reading goes on, or the program would hang on a full pipe.


def search_on(search: Search, path: Path) -> Search:
    """Goes on in a file, as if that were printed on the next line."""
    search.feed("\n")
    decoding = Decoding(search)
    with path.open("rb") as file:
        while data := file.read(_FILE_PIECE_BYTES):
            decoding.feed(data)
    return decoding.end()
