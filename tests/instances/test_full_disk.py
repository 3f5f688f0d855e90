"""On a full disk every writer says so, and leaves what was there."""

import gc
import signal
from contextlib import contextmanager
from unittest.mock import patch

import matplotlib.pyplot as plt
import pytest

import hubflow as hf
from hubflow.instances.write.saving import atomic_file

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


@contextmanager
def room_for(size):
    handler, before = signal.signal(signal.SIGXFSZ, signal.SIG_IGN), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        with patch("sys.dont_write_bytecode", True):  # or a module imported now is cached in part
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.fixture(scope="module")
def plan():
    return hf.solve(hf.generate(4, 4, 30, 3), "direct")


def picture(plan, path):
    figure = plan.plot().figure
    try:
        with atomic_file(path) as draft:
            figure.savefig(draft)
    finally:
        plt.close(figure)


WRITERS = {
    "net.xlsx": lambda plan, path: plan.network.write(path),
    "net": lambda plan, path: plan.network.write(path),
    "plan.xlsx": lambda plan, path: plan.write(path),
    "plan": lambda plan, path: plan.write(path),
    "model.lp": lambda plan, path: hf.export(plan.network, path),
    "model.mps": lambda plan, path: hf.export(plan.network, path),
    **dict.fromkeys(["flows.png", "flows.svg", "flows.pdf"], picture),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("replacing", [False, True])
def test_a_full_disk_is_told_and_changes_nothing(plan, name, replacing, tmp_path):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    if replacing:
        WRITERS[name](plan, tmp_path / name)
    before = contents()
    with pytest.raises(hf.DataError, match=r"Cannot write .* Free some space"), room_for(500):
        WRITERS[name](plan, tmp_path / name)
    gc.collect()  # a file that was left open would complain now
    assert contents() == before
