import gc
import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

# Notebooks, workers and other child processes must run the checkout too.
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [str(Path(__file__).parent.parent), os.environ.get("PYTHONPATH")])
)
matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each collection that Pyomo's objects set off walks through thousands of tests


@pytest.fixture(scope="session")
def shared():
    """The folder of public data sets that cannot ship with the project."""
    folder = os.environ.get("HUBFLOW_SHARED")
    if not folder:
        pytest.skip("HUBFLOW_SHARED does not name the folder of public data sets")
    return Path(folder).resolve()
