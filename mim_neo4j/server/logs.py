"""What the server has logged since it was last started."""

import re
from dataclasses import dataclass
from pathlib import Path

_EXCEPTION = re.compile(
    r'^(?:Caused by: |Exception in thread ".*?" )?[\w.$]+(?:Exception|Error): (.+)$', re.MULTILINE
)
_ERROR = re.compile(r"^\S+ \S+ ERROR +(?:\[\S+\] )?(.+)$", re.MULTILINE)
_STARTED = re.compile(r" INFO +Started\.$", re.MULTILINE)
# The entry with its stack trace, which ends where the next time stamp begins.
_DATABASE_FAILED = re.compile(r" ERROR \[\S+\] Failed to start DatabaseId.*(?:\n\D.*)*")


@dataclass(frozen=True)
class Logs:
    folder: Path

    @property
    def console(self) -> Path:
        return self.folder / "console.log"

    @property
    def debug(self) -> Path:
        return self.folder / "debug.log"

    def begin(self) -> None:
        """Rename the previous start's logs, so that they are not mistaken for this start's."""
        self.folder.mkdir(exist_ok=True)
        for log in (self.console, self.debug):
            if log.exists():
                log.replace(log.with_suffix(".previous.log"))

    def is_up(self) -> bool:
        """Whether the server has finished starting, and not begun to stop."""
        text = _read(self.console)
        return bool(_STARTED.search(text)) and "shutdown initiated" not in text

    def never_came_up(self) -> bool:
        return self.console.exists() and not _STARTED.search(_read(self.console))

    def lost_its_port(self) -> bool:
        return "already in use" in _read(self.console)

    def cause_of_exit(self) -> str:
        return _cause(_read(self.console))

    def database_failure(self) -> str | None:
        """Why the database could not be opened, if so. Neo4j logs "Started" even then."""
        entry = _DATABASE_FAILED.search(_read(self.debug))
        return _cause(entry[0]) if entry else None


def _cause(text: str) -> str:
    """The cause of a failure: the innermost exception, the last error, or Java's own output."""
    causes = _EXCEPTION.findall(text) or _ERROR.findall(text)
    if causes:
        return causes[-1]
    # Lines that begin with a time stamp or a tab are progress and stack frames.
    lines = re.findall(r"^[^\d\s].*", text, re.MULTILINE)
    return " ".join(lines[:3]) or "it was killed, perhaps because memory ran out."


def _read(log: Path) -> str:
    try:
        return log.read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:
        return ""
