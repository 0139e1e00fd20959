"""One whole process, measured by the operating system. Not for Windows."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Measured(NamedTuple):
    """`seconds` are processor time, which other work on the machine disturbs far less than `wall`."""

    seconds: float
    wall: float
    megabytes: float
    exit_code: int
    output: bytes


def measured(module, *words, folder=None):
    command, started = [sys.executable, "-m", module, *map(str, words)], time.perf_counter()
    # A second thread of BLAS only spins, and would count as work.
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    settings.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package does not compile at each start.
    with subprocess.Popen(
        command, cwd=folder, env=settings, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    wall = time.perf_counter() - started
    return Measured(usage.ru_utime + usage.ru_stime, wall, megabytes, process.returncode, output)


def command(*words, folder=None):
    """A Batchwright command that must succeed."""
    run = measured("batchwright", *words, folder=folder)
    if run.exit_code:
        raise SystemExit(f"Exit code {run.exit_code} from: batchwright {' '.join(map(str, words))}")
    return run
