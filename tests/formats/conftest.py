import pytest

from hdrtm_cli.config import Settings
from hdrtm_cli.formats.libraries import silence_decoders
from hdrtm_cli.formats.read import read_scene


@pytest.fixture
def as_command():
    """Decoders are silenced, as they are in the command's processes."""
    silence_decoders()
    yield
    silence_decoders(False)


@pytest.fixture
def read(tmp_path):
    def read(data, **settings):
        (tmp_path / "a").write_bytes(data)
        return read_scene(tmp_path / "a", Settings().changed(settings))

    return read
