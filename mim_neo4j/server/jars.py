"""The cache of Neo4j's jars. A download enters it only if its SHA-256 matches the lock list."""

import hashlib
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from mim_neo4j.errors import MimError, counted
from mim_neo4j.progress import status, task
from mim_neo4j.server import maven
from mim_neo4j.server.locking import exclusive
from mim_neo4j.server.releases import Jar, Release


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def install(release: Release, cache: Path) -> Path:
    """Check every jar and fetch the missing or damaged. Returns the parent of lib/ and plugins/."""
    folder = cache / f"neo4j-{release.neo4j}-gds-{release.gds}"
    wanted = {folder / jar.folder / jar.file_name: jar for jar in release.jars()}
    for name in ("lib", "plugins"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    with exclusive(folder, "downloading Neo4j"):
        # Java and Neo4j load whatever lies in these folders.
        for stray in {*folder.glob("lib/*.jar"), *folder.glob("plugins/*.jar")} - wanted.keys():
            stray.unlink()
        missing = [jar for path, jar in wanted.items() if not _matches(path, jar)]
        if missing:
            status(
                f"Downloading Neo4j Community {release.neo4j} and OpenGDS {release.gds} (GPL-3.0) "
                f"to {folder}: {counted(len(missing), 'file')}, "
                f"{sum(jar.size for jar in missing) / 1e6:,.1f} MB."
            )
            _download(missing, folder)
    return folder


def _matches(path: Path, jar: Jar) -> bool:
    return path.is_file() and sha256_of(path) == jar.sha256


def _download(jars: list[Jar], folder: Path) -> None:
    with task("Downloading Neo4j", sum(jar.size for jar in jars)) as advance:
        unseen = set(jars)

        def seen(jar: Jar) -> None:
            if jar in unseen:
                unseen.remove(jar)
                advance(jar.size)

        damaged = _fetch(jars, folder, seen, afresh=False)
        if damaged:
            damaged = _fetch(damaged, folder, seen, afresh=True)
    if damaged:
        raise MimError(
            f"{counted(len(damaged), 'download')} failed the SHA-256 check twice and will not be "
            f"used, for example {damaged[0].coordinates}. A proxy or a Maven mirror may be "
            "changing files: check it and run the command again."
        )


def _fetch(
    jars: list[Jar], folder: Path, seen: Callable[[Jar], None], *, afresh: bool
) -> list[Jar]:
    """Download `jars` into `folder`, and return those that failed their checksum.

    `seen` reports progress. `afresh` bypasses the user's local Maven repository.
    """
    # A new name each time, because the mvn of a command that was killed may still be writing.
    scratch = Path(tempfile.mkdtemp(prefix="incoming-", dir=folder))
    damaged = []
    try:
        for jar, path in _downloads(jars, scratch, seen, afresh=afresh):
            if _matches(path, jar):
                path.replace(folder / jar.folder / jar.file_name)
                seen(jar)
            else:
                damaged.append(jar)
    finally:
        for leftover in folder.glob("incoming-*"):
            shutil.rmtree(leftover, ignore_errors=True)
    return damaged


def _downloads(
    jars: list[Jar], scratch: Path, seen: Callable[[Jar], None], *, afresh: bool
) -> Iterator[tuple[Jar, Path]]:
    """Yield each jar with its downloaded file.

    mvn is tried first, since it knows the user's mirror. jgo takes over if mvn is missing or fails.
    """
    failure = None
    if shutil.which("mvn"):
        try:
            yield from maven.fetch_with_mvn(jars, scratch, seen, afresh=afresh)
            return
        except (MimError, OSError) as error:
            failure = str(error).partition("\n")[0]
            status("mvn failed, so the download goes on without it.")
    try:
        yield from maven.fetch_with_jgo(jars, scratch / "jgo")
    except MimError as error:
        raise MimError(f"{failure}\n{error}" if failure else str(error)) from error
