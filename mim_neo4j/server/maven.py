"""Download jars by their Maven coordinates, with `mvn` or with jgo. The caller verifies them."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from xml.sax.saxutils import escape

import psutil

from mim_neo4j.errors import MimError
from mim_neo4j.server.advice import own_server_advice
from mim_neo4j.server.java import java_locale
from mim_neo4j.server.releases import Jar


def element(tag: str, **children: str) -> str:
    """A pom element with one child for each value that is not empty."""
    inner = "".join(f"<{name}>{escape(text)}</{name}>" for name, text in children.items() if text)
    return f"<{tag}>{inner}</{tag}>"


def run_mvn(
    folder: Path, pom_body: str, arguments: Sequence[str], on_line: Callable[[str], None]
) -> None:
    """Run `mvn` on a throwaway project in `folder`."""
    mvn = shutil.which("mvn")
    if mvn is None:
        raise MimError("This needs Maven, and there is no mvn on the PATH.")
    (folder / "pom.xml").write_text(
        "<project><modelVersion>4.0.0</modelVersion><groupId>mim</groupId>"
        f"<artifactId>server</artifactId><version>1</version>{pom_body}</project>",
        encoding="utf-8",
    )
    output = []
    # --update-snapshots also makes Maven ask again for a file that it once failed to find.
    with subprocess.Popen(
        [mvn, "--batch-mode", "--strict-checksums", "--update-snapshots", *arguments],
        cwd=folder,
        env={**os.environ, **java_locale()},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    ) as maven:
        try:
            for line in maven.stdout or ():
                output.append(re.sub(r"\x1b\[[\d;]*m", "", line).strip())
                on_line(output[-1])
        except BaseException:
            # On Windows mvn is a script, and Java its child.
            with suppress(psutil.NoSuchProcess):
                for child in psutil.Process(maven.pid).children(recursive=True):
                    child.kill()
            maven.kill()
            raise
    if maven.returncode:
        errors = [line.removeprefix("[ERROR] ") for line in output if line.startswith("[ERROR] ")]
        cause = errors[0] if errors else " ".join(output[-3:]).strip()
        raise MimError(
            f"mvn could not download Neo4j: {_without_logins(cause)}\n"
            f"Check the network and Maven's settings and try again, or {own_server_advice()}."
        )


def fetch_with_mvn(
    jars: Sequence[Jar], scratch: Path, seen: Callable[[Jar], None], *, afresh: bool
) -> Iterator[tuple[Jar, Path]]:
    """Yield each jar with its file under `scratch`, calling `seen` as Maven reaches it.

    `afresh` bypasses the user's local repository, whose damaged files are not ours to repair.
    """
    items = "".join(
        element(
            "artifactItem",
            groupId=jar.group,
            artifactId=jar.name,
            version=jar.version,
            classifier=jar.classifier,
            destFileName=jar.file_name,
        )
        for jar in jars
    )
    build = (
        "<build><plugins><plugin><artifactId>maven-dependency-plugin</artifactId><configuration>"
        f"<outputDirectory>jars</outputDirectory><artifactItems>{items}</artifactItems>"
        "</configuration></plugin></plugins></build>"
    )

    def on_line(line: str) -> None:
        if "Downloaded" in line or "Copying" in line:
            for jar in jars:
                folder = f"/{jar.group.replace('.', '/')}/{jar.name}/{jar.version}"
                if f"{folder}/{jar.maven_name}" in line or jar.file_name in line:
                    seen(jar)

    repository = ["-Dmaven.repo.local=repository"] if afresh else []
    run_mvn(scratch, build, [*repository, "dependency:copy"], on_line)
    for jar in jars:
        yield jar, scratch / "jars" / jar.file_name


def fetch_with_jgo(jars: Sequence[Jar], scratch: Path) -> Iterator[tuple[Jar, Path]]:
    """Yield each jar with its file under `scratch`, as soon as it has arrived."""
    from jgo.maven import MavenContext

    # jgo assumes that any file in its cache is complete, so it gets an empty cache.
    context = MavenContext(repo_cache=scratch, local_repos=[], timeout=30)
    for jar in jars:
        component = context.project(jar.group, jar.name).at_version(jar.version)
        try:
            path = component.artifact(classifier=jar.classifier).resolve()
        except (OSError, RuntimeError) as error:
            raise MimError(
                f"Could not download {jar.coordinates}: {_without_logins(str(error))}\n"
                "What has arrived is kept. Check the network and run the command again, install "
                f"Maven if downloads must go through a mirror, or {own_server_advice()}."
            ) from error
        yield jar, path


def _without_logins(text: str) -> str:
    """Remove logins from URLs, since the address of a mirror or a proxy may hold a password."""
    return re.sub(r"(?<=://)[^/\s]*@", "", text)
