import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

from sparseis.io import datasets

# The first example compiles the kernels, so there is no deadline.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    monkeypatch.setenv("SPARSEIS_OFFLINE", "1")


@pytest.fixture(autouse=True)
def own_plot_style():
    """A notebook's `Report` enlarges the font, which would change a later test's qc.png."""
    with matplotlib.rc_context():
        yield


@pytest.fixture
def unrendered(monkeypatch):
    """A command draws its figure but leaves qc.png empty: the pixels take longer than the run."""
    monkeypatch.setattr("sparseis.survey.runner.png", lambda figure, dpi: b"")


@pytest.fixture
def public():
    """Gives the path of a public file, or skips the test."""

    def path(name):
        try:
            return datasets.fetch(name)
        except datasets.DataUnavailableError:
            pytest.skip(f"{name} is not in the cache; set SPARSEIS_DATA")

    return path


@pytest.fixture
def formats():
    if "SPARSEIS_FORMATS" not in os.environ:
        pytest.skip("set SPARSEIS_FORMATS to a folder with the test files of segyio and others")
    return Path(os.environ["SPARSEIS_FORMATS"])
