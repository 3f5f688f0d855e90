"""The cache of compiled code only saves time: no fault in it stops a solve."""

import os
import subprocess
import sys

import pytest

KERNEL = "def double(number):\n    return 2 * number\n"
PROGRAM = """
from hubflow.solvers.runtime.compiler import compiled, is_compiled
from kernel import double
ready = compiled(double)
print(ready(21), is_compiled(double) and ("loaded" if ready.stats.cache_hits else "compiled"))
"""
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)

    def output(before="", **more):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"} | more
        command = [sys.executable, "-c", before + PROGRAM]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        return (done.stdout + done.stderr).strip()

    return output


@pytest.mark.parametrize(
    ("files", "damage"),
    [("*.nbi", lambda data: b""), ("*.nbc", lambda data: data[:200] + bytes(400) + data[600:])],
)
def test_a_damaged_cache_is_replaced(run, files, damage, tmp_path):
    assert run() == "42 compiled"
    [file] = tmp_path.rglob(files)
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == ["42 compiled", "42 loaded"]


def test_a_full_disk_does_not_stop_the_compiler(run):
    pytest.importorskip("resource")
    assert [run(FULL_DISK), run()] == ["42 compiled", "42 compiled"]


def test_a_cache_that_cannot_be_made(run, tmp_path):
    (tmp_path / "cache").write_text("a file is in the way")
    assert run() == "42 compiled"


def test_the_compiler_may_be_switched_off(run):
    assert run(NUMBA_DISABLE_JIT="1") == "42 False"
