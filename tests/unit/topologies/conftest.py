import pytest


@pytest.fixture
def save(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "net.dat").write_bytes(text.encode(encoding) if encoding else text)
        return tmp_path / "net.dat"

    return save
