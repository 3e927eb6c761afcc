"""A Maven repository on loopback, which can be told to misbehave."""

import hashlib
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from mim_neo4j.server.releases import Jar, Release

# Two share a name, one has a classifier and one belongs to GDS, as in the real lock list.
CONTENTS = {
    "org.example:core:1.0": b"first" * 9000,
    "org.other:core:1.0": b"second" * 9000,
    "org.example:native:2.0:linux-x86_64": b"third" * 9000,
    "org.neo4j.gds:tiny:3.0": b"fourth" * 9000,
}
PATHS = (
    "org/example/core/1.0/core-1.0.jar",
    "org/other/core/1.0/core-1.0.jar",
    "org/example/native/2.0/native-2.0-linux-x86_64.jar",
    "org/neo4j/gds/tiny/3.0/tiny-3.0.jar",
)
INSTALLED = {
    "lib/org.example.core-1.0.jar": b"first" * 9000,
    "lib/org.other.core-1.0.jar": b"second" * 9000,
    "lib/org.example.native-2.0-linux-x86_64.jar": b"third" * 9000,
    "plugins/org.neo4j.gds.tiny-3.0.jar": b"fourth" * 9000,
}


def tiny_release(folder):
    jars = [
        Jar.parse(f"{coordinates} {len(data)} {hashlib.sha256(data).hexdigest()}")
        for coordinates, data in CONTENTS.items()
    ]
    (folder / "tiny.lock").write_text("\n".join(jar.line for jar in jars))
    return Release("1", "3", folder / "tiny.lock", "none")


class Repository(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = dict(zip(PATHS, CONTENTS.values(), strict=True))
        self.also_serves = None  # a folder, for Maven's own plugins
        self.cut_short = set()  # paths whose connection drops halfway
        self.served = []  # our jars, in the order asked for

    def content(self, path):
        if path.endswith(".sha1"):
            data = self.content(path.removesuffix(".sha1"))
            return data and hashlib.sha1(data).hexdigest().encode()
        if self.also_serves and (self.also_serves / path).is_file():
            return (self.also_serves / path).read_bytes()
        return self.files.get(path)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = self.path.lstrip("/")
        data = self.server.content(path)
        if data is None:
            self.send_error(404)
            return
        if path in PATHS:
            self.server.served.append(path)
        self.send_response(200)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data[: len(data) // 2] if path in self.server.cut_short else data)

    def log_message(self, *arguments):
        pass


@contextmanager
def serving():
    with Repository() as repository:
        threading.Thread(target=repository.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield repository
        finally:
            repository.shutdown()
