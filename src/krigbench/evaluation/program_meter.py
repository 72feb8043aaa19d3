"""Runs a command and writes its time and peak memory: `program_meter.py REPORT TIME_LIMIT COMMAND...`.

Linux counts the memory of the process that starts a program toward that program's peak. So this file runs
in a bare interpreter of about 10 MB, and imports nothing of krigbench.
"""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path


def main(report: str, time_limit: str, *command: str) -> None:
    started = time.perf_counter()
    try:
        status = subprocess.run(command, timeout=json.loads(time_limit)).returncode
    except subprocess.TimeoutExpired:
        status = None
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    spent = {
        "status": status,
        "seconds": time.perf_counter() - started,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "peak_mb": usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 1024),
    }
    Path(report).write_text(json.dumps(spent), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
