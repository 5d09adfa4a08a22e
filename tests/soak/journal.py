"""What the soak did and saw, apart from anything that the product stored."""

import json
import threading
import time
from types import SimpleNamespace


class Journal:
    """A file with a line of JSON for each entry. Times are the steady clock's."""

    def __init__(self, folder):
        self._path = folder / "journal.jsonl"
        self._lock = threading.Lock()

    def note(self, kind, name, **facts):
        entry = {"kind": kind, "name": name, "at_s": time.monotonic(), **facts}
        with self._lock, self._path.open("a") as file:
            print(json.dumps(entry), file=file)

    def read(self):
        lines = self._path.read_text().splitlines()
        return Entries(SimpleNamespace(**json.loads(line)) for line in lines)


class Entries(list):
    def of(self, kind, name=None):
        return [entry for entry in self if entry.kind == kind and name in (None, entry.name)]
