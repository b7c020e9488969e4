import pytest


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, with no change to its line ends."""

    def save(content, name="data.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save
