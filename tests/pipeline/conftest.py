import pytest

pytest.register_assert_rewrite("tests.pipeline.checks")


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    """TetGen leaves files in the working directory when it refuses."""
    monkeypatch.chdir(tmp_path)
