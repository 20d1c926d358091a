import pytest

import greensim


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8", **hints):
        (tmp_path / "weather.txt").write_bytes(text.encode(encoding))
        return greensim.read_irradiance(tmp_path / "weather.txt", **hints)

    return run
