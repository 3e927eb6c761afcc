"""A relay on loopback to a test's server, which drops connections as a load balancer does."""

import socket
import struct
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class Relay:
    """`on_request` sees what a client sends, and may return a reply in the server's place."""

    def __init__(self, uri):
        self.on_request, self.requests = lambda data: None, []
        self._server = urlsplit(uri).hostname, urlsplit(uri).port
        self._listener, self._open = socket.create_server(("127.0.0.1", 0)), []
        self.uri = f"bolt://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def reset(self):
        while self._open:
            with suppress(OSError):
                end = self._open.pop()
                end.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                end.shutdown(socket.SHUT_RDWR)
                end.close()

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.reset()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, server = self._listener.accept()[0], socket.create_connection(self._server)
                self._open += [client, server]
                for ends in ((client, server, True), (server, client, False)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target, from_client):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if from_client:
                    self.requests.append(data)
                    if reply := self.on_request(data):
                        source.sendall(reply)
                        continue
                target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)


def message(tag, **entries):
    """A Bolt message with one map of texts."""

    def packed(text):
        return bytes([0xD0, len(text)]) + text.encode()

    body = bytes([0xB1, tag, 0xA0 + len(entries)])
    body += b"".join(packed(key) + packed(text) for key, text in entries.items())
    return struct.pack(">H", len(body)) + body + b"\0\0"
