"""What a sketch file holds, from its header. No kernel is loaded."""

import collections
import contextlib
from typing import Any

from unsketch.compare.baselines.describing import described
from unsketch.compare.baselines.layout import is_baseline, read_baseline
from unsketch.jobs.arguments.purposes import purpose_of
from unsketch.jobs.arguments.settings import Path
from unsketch.streaming import container, storage
from unsketch.tables import Source


def info(path: Path) -> list[dict[str, Any]]:
    """Check a sketch file's checksum, and describe each sketch in it.

    A description has ``kind``, ``for``, ``key``, ``weight``, ``parameters``, ``seed``, the
    ``bytes`` that its arrays take in the file, and the file's ``format`` version. Each table of a
    baseline also has its ``table``, ``source``, ``made``, ``rows``, ``holds``, ``columns`` and
    ``omissions``.

    Parameters
    ----------
    path
        A ``.usk`` file: a path, a URL in an object store, or ``"-"`` for standard input.

    Examples
    --------
    >>> us.TopK(k=10).save("monday.usk")
    >>> [(sketch["kind"], sketch["for"]) for sketch in us.info("monday.usk")]
    [('TopK', 'top')]
    """
    if is_baseline(source := Source(path)):
        with contextlib.closing(read_baseline(source)) as baseline:
            for table in baseline.tables:
                collections.deque(table.read(), maxlen=0)
            return described(baseline)
    data, name = storage.read_file(source)
    entries = container.unpack(data, name)
    with container.refusing(name):
        return [_described(entry.header, container.version_of(data)) for entry in entries]


def _described(header: dict[str, Any], version: int) -> dict[str, Any]:
    key = header["key_columns"]
    return {
        "kind": str(header["kind"]),
        "for": purpose_of(header["kind"]),
        "key": None if key is None else [str(name) for name in key],
        "weight": header["weight_column"],
        "parameters": dict(header["parameters"]),
        "seed": header["seed"],
        "bytes": sum(sum(array["frames"]) for array in header["arrays"]),
        "format": version,
    }
