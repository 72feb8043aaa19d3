import os
import signal
import threading
import time

import pytest
from numba.core.compiler_lock import global_compiler_lock

from krigbench.data.files import read_record
from krigbench.errors import FitError, UnsuitableDataError
from krigbench.evaluation.supervision import failure_file, supervised

# Other tests leave idle threads in this process, which a job's own process does not have.
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def declines():
    raise UnsuitableDataError("too many rows")


@pytest.mark.parametrize(
    ("work", "limit", "status", "reason"),
    [
        (declines, 600, "declined", "too many rows"),
        (lambda: 1 / 0, 600, "failed", "ZeroDivisionError"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), 600, "killed", "SIGKILL"),
        (lambda: os._exit(3), 600, "killed", "status 3"),
        (threading.Event().wait, 0.05, "out of time", "after 0.05 s"),
    ],
)
def test_a_failure_is_recorded_until_the_fit_succeeds(tmp_path, work, limit, status, reason):
    log = tmp_path / "main.log"
    with pytest.raises(FitError, match=reason):
        supervised(work, limit, log)
    assert read_record(failure_file(log))["status"] == status
    assert supervised(lambda: {"answer": 42}, 1e300, log) == {"answer": 42}
    assert not failure_file(log).exists()


def test_the_clock_stands_still_for_the_compiler(tmp_path):
    def compiles():
        with global_compiler_lock:
            with global_compiler_lock:
                pass
            time.sleep(2.5)
        return "done"

    assert supervised(compiles, 2, tmp_path / "main.log") == "done"
