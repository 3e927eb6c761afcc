"""What the server has printed since it was last started."""

import re
from pathlib import Path

_EXCEPTION = re.compile(r"^(?:Caused by: )?[\w.$]+(?:Exception|Error): (.+)$", re.MULTILINE)
_ERROR = re.compile(r"^\S+ \S+ ERROR +(.+)$", re.MULTILINE)
_STARTED = re.compile(r" INFO +Started\.$", re.MULTILINE)


def is_up(log: Path) -> bool:
    """Whether the server has finished starting, and not begun to stop."""
    text = _read(log)
    return bool(_STARTED.search(text)) and "shutdown initiated" not in text


def lost_its_port(log: Path) -> bool:
    return "already in use" in _read(log)


def cause_of_failure(log: Path) -> str:
    """The innermost exception, else Neo4j's last error, else Java's own last words."""
    text = _read(log)
    causes = _EXCEPTION.findall(text) or _ERROR.findall(text)
    if causes:
        return causes[-1]
    return " ".join(text.strip().splitlines()[-3:]) or "it ended without a word"


def _read(log: Path) -> str:
    try:
        return log.read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:
        return ""
