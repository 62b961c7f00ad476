"""Keeps reference answers in a folder, each under a hash of all that it was computed from."""

import dataclasses
import hashlib
import json
import os


def cached(folder, name, source, compute):
    """What `compute` returns, which must fit JSON. Without a folder nothing is kept."""
    if folder is None:
        return compute()
    digest = hashlib.sha256(json.dumps(source, default=_plain).encode()).hexdigest()
    path = folder / f"{name}-{digest[:12]}.json"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        # Another process may read the folder meanwhile, and must never see half a file.
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_text(json.dumps(compute()))
        partial.replace(path)
    return json.loads(path.read_text())


def _plain(value):
    if dataclasses.is_dataclass(value):
        return vars(value)
    return value.tolist()
