"""A process that has loaded the libraries, and starts local jobs as copies of itself.

Loading them takes a second or more, which is longer than most jobs. A job's script hands itself over in
workflow/scripts/job.py. Wherever that fails, it runs by itself and is only slower.
"""

import gc
import importlib
import json
import os
import runpy
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NoReturn

from krigbench.registry import method_names, own_method_names

# A JSON object, which gives the starter's socket by the name of the script.
VARIABLE = "KRIGBENCH_STARTERS"
FITTING = ("split.py", "compile.py", "fit.py", "score.py", "batch.py", "call.py")
# These have a starter of their own, so that their libraries stay out of the fits' peak memory.
DRAWING = ("compare.py", "tables.py", "figures.py", "notebook.py")
MODULES = {
    FITTING: ["jobs.batches", "jobs.fits", "jobs.kernels", "jobs.scores", "jobs.splits"],
    DRAWING: [
        "reporting.figures.draw",
        "reporting.notebooks",
    ],
}


@contextmanager
def serving(scripts: tuple[str, ...], methods: Collection[str | None]) -> Iterator[None]:
    """Serve one of the groups of scripts in `MODULES`, unless a starter does. Early jobs wait for it."""
    served = json.loads(before := os.environ.get(VARIABLE, "{}"))
    shipped = [name for name in method_names() if name in {*methods} - {*own_method_names()}]
    own = [f"krigbench.{name}" for name in (*MODULES[scripts], *(f"methods.{name}" for name in shipped))]
    with ExitStack() as stack:
        # Elsewhere, a process that has loaded the system's libraries may crash after a fork.
        if sys.platform == "linux" and scripts[0] not in served:
            # Only the owner can enter this folder, so nobody else can ask for a job.
            folder = tempfile.mkdtemp(prefix="krigbench")
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            address = str(Path(folder, "socket"))
            if starter := _launch(address, ["snakemake.iocontainers", "snakemake.logging", *own]):
                stack.enter_context(starter)
                stack.callback(starter.kill)
                os.environ[VARIABLE] = json.dumps(served | dict.fromkeys(scripts, address))
                stack.callback(os.environ.update, {VARIABLE: before})
        yield


def _launch(address: str, modules: Iterable[str]) -> subprocess.Popen[bytes] | None:
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(address)
        except OSError:
            return None
        listener.listen(1024)
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno()), *modules],
            # A job that has more threads raises its own limit.
            env=os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
            pass_fds=[listener.fileno()],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )


def serve(listener: socket.socket, modules: Iterable[str]) -> None:
    """Until the standard input closes, which it does when the run dies, or until the package is edited."""
    gc.disable()
    for name in modules:
        importlib.import_module(name)
    # The run itself imports this file, and has no use for a compiler.
    from krigbench.evaluation.supervision import load_compiler

    load_compiler()
    gc.freeze()
    own = [module.__file__ for name, module in sys.modules.items() if name.partition(".")[0] == "krigbench"]
    loaded = _edited(own)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0] and _edited(own) == loaded:
        with listener.accept()[0] as client:
            if os.fork() == 0:
                listener.close()
                _answer(client)


def _edited(paths: Iterable[str | None]) -> list[int]:
    return [Path(path).stat().st_mtime_ns for path in paths if path]


def _answer(client: socket.socket) -> NoReturn:
    """Say `+` on taking the job, and then its exit status. Never return to the starter's loop."""
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        streams = socket.recv_fds(client, 1, 3)[1]
        job = json.loads(client.makefile(encoding="utf-8").readline())
        # A rule may have its own Python, from conda or a module.
        if (job["prefix"], job["environment"].get("PYTHONPATH")) == (sys.prefix, os.getenv("PYTHONPATH")):
            for number, stream in enumerate(streams):
                os.dup2(stream, number)
                os.close(stream)
            client.sendall(b"+")
            threading.Thread(target=_end_with, args=[client], daemon=True).start()
            client.sendall(b"%d" % _run(job))
    finally:
        os._exit(0)


def _end_with(client: socket.socket) -> None:
    """Snakemake stops a job by killing the process that it started."""
    try:
        client.recv(1)
    finally:
        os._exit(1)


def _run(job: Mapping[str, Any]) -> int:
    os.chdir(job["folder"])
    os.environ.clear()
    os.environ.update(job["environment"])
    tempfile.tempdir = None
    try:
        runpy.run_path(job["script"], run_name="__main__")
    except SystemExit as ending:
        if isinstance(ending.code, int | None):
            return ending.code or 0
        print(ending.code, file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    else:
        return 0
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
    return 1


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2:])
