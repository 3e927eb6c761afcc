import pytest


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with two small layers and a manifest in which every edge is certain."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stars.csv").write_text(
        "source,target\nA,1\nA,2\nA,3\nA,4\nB,1\nB,2\nB,3\nC,5\nC,6\n"
    )
    (tmp_path / "mail.csv").write_text("source,target\n6,=1+1\n")
    layers = (
        f'[[layer]]\nname = "{n}"\nedges = "{n}.csv"\nweights = 1\n' for n in ("stars", "mail")
    )
    (tmp_path / "plan.toml").write_text('name = "plan"\n' + "".join(layers))
    return tmp_path
