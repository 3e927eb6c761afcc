"""The server's databases on disk, while it is stopped. We may move them, but never delete them."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from mim_neo4j.progress import status
from mim_neo4j.server.logs import Logs


@dataclass(frozen=True)
class Databases:
    folder: Path

    @property
    def _older(self) -> Path:
        """A file that exists during a start that creates databases, and lists the earlier ones."""
        return self.folder / "older-databases"

    def names(self) -> set[str]:
        return {path.name for path in self.folder.glob("databases/*") if path.is_dir()}

    def set_aside(self, names: Iterable[str]) -> Path:
        """Move these databases to a new folder that Neo4j ignores, and return that folder."""
        aside = Path(tempfile.mkdtemp(prefix="set-aside-", dir=self.folder))
        for name in names:
            # In this order, `names` lists a database until all of it has moved.
            for part in ("transactions", "databases"):
                if (self.folder / part / name).exists():
                    (self.folder / part / name).rename(aside / f"{part}-{name}")
        return aside

    def begin_start(self) -> None:
        """If this start will create databases, note which ones exist already."""
        if "system" not in self.names():
            self.folder.mkdir(exist_ok=True)
            self._older.write_text("\n".join(self.names()))

    def finish_start(self) -> None:
        self._older.unlink(missing_ok=True)

    def undo_unfinished_start(self, logs: Logs) -> None:
        """Set aside the databases that a crashed start left half made. Neo4j cannot open them."""
        if self._older.exists() and logs.never_came_up():
            half_made = self.names() - set(self._older.read_text().splitlines())
            if half_made:
                aside = self.set_aside(half_made)
                status(f"The local server's set-up was cut short. Its files were moved to {aside}.")
        self.finish_start()
