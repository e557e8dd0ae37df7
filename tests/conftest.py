import pytest


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    """Runs a test in a folder of its own, so that files can have bare names."""
    monkeypatch.chdir(tmp_path)
