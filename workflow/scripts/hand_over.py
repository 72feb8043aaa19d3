"""Has the run's starter run this script, which spares it the imports. See krigbench/jobs/starter.py."""

import json
import os
import socket
import sys
from pathlib import Path


def hand_over() -> None:
    """Exit as the script did there, or return if no starter takes it."""
    starters = json.loads(os.environ.pop("KRIGBENCH_STARTERS", "{}"))
    # Snakemake runs a copy with the job's files at its head, and gives that the name of the original.
    address = starters.get(Path(getattr(sys.modules["__main__"], "__file__", "")).name)
    if address is None:
        return
    job = {
        "script": sys.argv[0],
        "folder": str(Path.cwd()),
        "prefix": sys.prefix,
        "environment": dict(os.environ),
    }
    with socket.socket(socket.AF_UNIX) as starter:
        try:
            starter.connect(address)
            socket.send_fds(starter, [b"?"], [0, 1, 2])
            starter.sendall(json.dumps(job).encode() + b"\n")
            if not starter.recv(1):
                return
        except OSError:
            return
        if not (status := starter.recv(16)):
            sys.exit("The job's process was killed, as happens when memory runs out.")
    os._exit(int(status))
