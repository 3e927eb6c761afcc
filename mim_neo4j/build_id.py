"""Tell one version of the code from another, also where its number has stayed the same."""

from functools import cache
from hashlib import sha256
from pathlib import Path


@cache
def source_digest(*folders: str) -> str:
    """Of the source files in some folders of this package."""
    digest = sha256()
    for folder in folders:
        for path in sorted((Path(__file__).parent / folder).glob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def build_id() -> str:
    """The version, and a digest of the code that chooses seeds."""
    from importlib.metadata import PackageNotFoundError, version

    try:
        number = version("mim-neo4j")
    except PackageNotFoundError:
        number = "unknown"
    return f"{number}+{source_digest('algorithms', 'diffusion')}"
