"""One task in a process of its own, so that a poisonous file cannot kill a cluster's worker."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from hdrtm_cli.batch.attempts import Attempt, attempt, crashed
from hdrtm_cli.threads import limit_threads


def attempt_apart(
    task: Callable[[Any], Any], index: int, item: Any, folder: str
) -> tuple[int, Attempt[Any]]:
    """`folder` is where the user's relative paths start."""
    for _ in range(2):
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=pickle.dumps((task, item)),
            capture_output=True,
            cwd=folder if os.path.isdir(folder) else None,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        if child.returncode == 0:
            return index, pickle.loads(child.stdout)
    return index, crashed(item)


if __name__ == "__main__":
    limit_threads(1)  # a Dask worker runs one task for each of its cores
    pickle.dump(attempt(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
