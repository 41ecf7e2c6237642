import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def cases():
    """The folder of other people's real projects and tables that KIRAPY_CASES names."""
    if not os.environ.get("KIRAPY_CASES"):
        pytest.skip("KIRAPY_CASES is not set")
    return Path(os.environ["KIRAPY_CASES"]).resolve()
