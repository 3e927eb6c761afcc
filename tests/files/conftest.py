import pytest

from mim_neo4j import progress
from mim_neo4j.files.sources import read_files


@pytest.fixture
def save(tmp_path):
    """Writes text (as UTF-8, line ends untouched) or bytes to a file, and returns its path."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(save):
    """Reads some content as a data file or manifest of the given name."""
    return lambda content, name="net.csv": read_files([save(name, content)])


@pytest.fixture
def warned():
    """The warnings given so far."""
    texts = []

    class Listener(progress.Reporter):
        def warn(self, text):
            texts.append(text)

    with progress.reporting(Listener()):
        yield texts
