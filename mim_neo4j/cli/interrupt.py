"""Ctrl-C ends the program promptly, even inside a compiler or a long library call."""

import os
import signal
import socket
import sys
import threading
import time

from mim_neo4j import interruptions

INTERRUPTED = 130

_GRACE_SECONDS = 1.5
_SHOW_CURSOR = "\x1b[?25h\n"


def interruption() -> str:
    return f"Interrupted. {interruptions.state()}".rstrip()


def answer_interrupts() -> None:
    """Give the main thread a moment to unwind after Ctrl-C, and then leave without it.

    Python raises KeyboardInterrupt only between instructions, but writes to the wakeup socket at
    once. Leaving abruptly loses nothing: writes to files and to Neo4j are safe against a kill.
    """
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)

    def watch(reader: socket.socket, writer: socket.socket) -> None:
        while reader.recv(1) != bytes([signal.SIGINT]):
            pass
        time.sleep(_GRACE_SECONDS)
        try:
            interruptions.print_pending_output()
            sys.stdout.flush()
            cursor = _SHOW_CURSOR if sys.stderr.isatty() else ""
            os.write(2, f"{cursor}{interruption()}\n".encode(errors="replace"))
        finally:
            os._exit(INTERRUPTED)

    threading.Thread(target=watch, args=(reader, writer), daemon=True).start()
