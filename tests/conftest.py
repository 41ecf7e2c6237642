import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
gc.set_threshold(200_000)  # as the kirapy command does: with sympy and Dask loaded, each collection takes long

LONGEST_FILES = ("test_manual.py", "test_mathematica.py", "test_real_tables.py", "test_form_programs.py")


def pytest_collection_modifyitems(items):
    """Start with the long files, so that no core is idle at the end."""
    items.sort(key=lambda item: item.path.name not in LONGEST_FILES)


@pytest.fixture(scope="session")
def cases():
    """The folder of other people's real projects and tables that KIRAPY_CASES names."""
    if not os.environ.get("KIRAPY_CASES"):
        pytest.skip("KIRAPY_CASES is not set")
    return Path(os.environ["KIRAPY_CASES"]).resolve()
