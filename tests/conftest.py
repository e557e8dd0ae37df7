import signal

import pytest


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_raises():
    """A shell starts background jobs with Ctrl-C ignored, and the tests of it would then hang."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    """Runs a test in a folder of its own, so that files can have bare names."""
    monkeypatch.chdir(tmp_path)
