"""Print the lock list of a Neo4j and OpenGDS release. For maintainers; it needs `mvn`."""

import argparse
import re
import tempfile
from pathlib import Path

from mim_neo4j.errors import MimError
from mim_neo4j.server.jars import sha256_of
from mim_neo4j.server.maven import element, run_mvn
from mim_neo4j.server.releases import GDS_GROUP, Jar

_GDS_PARTS = (
    "proc",
    "proc-sysinfo",
    "opengds-extension",
    "open-model-catalog",
    "open-write-services",
)
# A line of `mvn dependency:list`: group:name:jar[:classifier]:version:scope:path[ -- module ...]
_LISTED = re.compile(
    r"([\w.-]+):([\w.-]+):jar:(?:([\w.-]+):)?([\w.-]+):(?:compile|runtime):(.+?\.jar)(?:$|\s)"
)


def resolve(neo4j: str, gds: str, without: list[str]) -> list[Jar]:
    """Every jar that the server needs at run time."""
    # Neo4j goes first, so that its versions win where the two share a library.
    roots = [("org.neo4j", "neo4j", neo4j)]
    roots += [(GDS_GROUP, part, gds) for part in _GDS_PARTS if part not in without]
    body = "".join(element("dependency", groupId=g, artifactId=n, version=v) for g, n, v in roots)
    arguments = ["dependency:list", "-DincludeScope=runtime", "-DoutputAbsoluteArtifactFilename"]
    lines: list[str] = []
    with tempfile.TemporaryDirectory() as scratch:
        run_mvn(Path(scratch), f"<dependencies>{body}</dependencies>", arguments, lines.append)
    return jars_listed(lines)


def jars_listed(lines: list[str]) -> list[Jar]:
    """The jars that `mvn dependency:list` names, with the sizes and digests of their files."""
    return sorted(
        Jar(group, name, version, classifier, Path(path).stat().st_size, sha256_of(Path(path)))
        for group, name, classifier, version, path in _LISTED.findall("\n".join(lines))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("neo4j", help="Neo4j's version")
    parser.add_argument("gds", help="OpenGDS's version")
    parser.add_argument(
        "--without",
        action="append",
        default=[],
        choices=_GDS_PARTS,
        help="a part that this OpenGDS does not have",
    )
    given = parser.parse_args()
    try:
        jars = resolve(given.neo4j, given.gds, given.without)
    except MimError as error:
        raise SystemExit(str(error)) from error
    words = [given.neo4j, given.gds, *(f"--without {part}" for part in given.without)]
    print("# Maven coordinates, bytes and SHA-256. This file is the output of:")
    print("# python -m mim_neo4j.server.relock", *words)
    print(*(jar.line for jar in jars), sep="\n")


if __name__ == "__main__":
    main()
