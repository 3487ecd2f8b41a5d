import pytest

from evrel_app.web import runs
from evrel_app.web.server import SERVER
from tests.app.web.reader import Reader


@pytest.fixture(scope="session")
def data_dir(tmp_path_factory):
    SERVER.data_dir = tmp_path_factory.mktemp("pages")


@pytest.fixture
def user(data_dir, monkeypatch):
    # What a page shows must not depend on how busy the machine is.
    monkeypatch.setattr(runs, "PATIENCE_SECONDS", 60)
    return Reader()
