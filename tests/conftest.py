import os
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parent.parent


def missing(reason):
    """Skip a test that lacks something; in CI, where everything is installed, fail it."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    folder = REPOSITORY.parent / "shared"
    if not (folder / "data").is_dir():
        missing("needs the reference images in ../shared/data, which may not be redistributed")
    return folder


@pytest.fixture(scope="session")
def sample():
    return REPOSITORY / "sample_data" / "culture.tif"
