import shutil

import pytest

import citymend_assets
from citymend_studio.state import batch, files
from citymend_studio.state.jobs import WorkerPools
from citymend_studio.state.session import Session
from tests.studio.driver import Driver


@pytest.fixture(scope="session")
def pools():
    """Workers take seconds to load the compiled code, so all tests share them."""
    shared = WorkerPools()
    yield shared
    shared.close()


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))


@pytest.fixture
def house(tmp_path):
    return shutil.copy(
        citymend_assets.path("samples/house.city.json"), tmp_path / "house.city.json"
    )


@pytest.fixture
def district(tmp_path):
    source = citymend_assets.path("samples/district.city.json")
    return shutil.copy(source, tmp_path / "district.city.json")


@pytest.fixture
def opened(pools):
    """Opens a file with no window, and shows one of its buildings."""

    def open_file(path, name=None):
        session = Session(pools)
        session.events.failed.connect(pytest.fail)
        batch.update_on_selection(session)
        files.open_file(session, path)
        session.jobs.wait()
        if name:
            session.select(session.city.index[name, "2"])
            session.set_view(mode="building")
            session.jobs.wait()
        return session

    return open_file


@pytest.fixture
def studio(qtbot, pools):
    """Starts real windows. `qtbot` fails the test on an exception in any Qt callback."""
    drivers = []

    def start(file=None, size=(1280, 720), turning=False):
        drivers.append(Driver(pools, file, size, turning))
        return drivers[-1]

    yield start
    for driver in drivers:
        driver.close()
        driver.window.settings.clear()
