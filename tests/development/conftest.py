import pytest

from hdrtm_cli.config import Settings
from hdrtm_cli.formats.read import read_scene
from hdrtm_cli.pipeline.merge import merge_files


@pytest.fixture
def read(tmp_path):
    def read(data, **settings):
        (tmp_path / "a").write_bytes(data)
        return read_scene(tmp_path / "a", Settings(**settings))

    return read


@pytest.fixture
def merge(tmp_path):
    def merge(files, **settings):
        paths = [tmp_path / f"frame{index}" for index in range(len(files))]
        for path, data in zip(paths, files, strict=True):
            path.write_bytes(data)
        return merge_files(paths, Settings(**settings))

    return merge
