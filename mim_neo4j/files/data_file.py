"""A file's bytes, whether it lies on disk, is compressed or is inside a zip archive."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from pathlib import Path, PurePosixPath

from mim_neo4j.errors import MimError
from mim_neo4j.files import limits
from mim_neo4j.files.in_use import claim_to_read

_BLOCK = 16 << 20
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_DECOMPRESSORS: dict[bytes, Callable[..., io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError)


@dataclass(frozen=True)
class DataFile:
    """A file on disk or in an archive. It is not read until `read` is called."""

    label: str  # what messages call it
    path: PurePosixPath  # without a suffix that only says how it is compressed
    read: Callable[[], bytes]  # the unpacked bytes
    neighbours: Callable[[], list["DataFile"]]  # the files in the same folder

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @property
    def stem(self) -> str:
        # KONECT calls its edge lists out.NAME.
        return (
            self.path.suffix[1:] if self.path.stem == "out" and self.suffix[4:] else self.path.stem
        )


def on_disk(path: Path) -> DataFile:
    def neighbours() -> list[DataFile]:
        return [on_disk(other) for other in sorted(path.parent.glob("*"))]

    return DataFile(str(path), _inner_path(path.as_posix()), partial(_read_path, path), neighbours)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def zip_members(data: bytes, label: str) -> list[DataFile]:
    """The files in an archive, sorted by name, without hidden files and macOS metadata."""
    with _unpacking(label):
        archive = zipfile.ZipFile(io.BytesIO(data))
    entries = archive.infolist()
    limits.MEMBERS.check(len(entries), label)
    limits.check_unpacked(sum(entry.file_size for entry in entries), len(data), label)

    def read(entry: zipfile.ZipInfo) -> bytes:
        where = f"{label}/{entry.filename}"
        if entry.flag_bits & 1:
            raise MimError(f"{where} is protected by a password. Unpack it first.")
        with _unpacking(where), archive.open(entry) as stream:
            return _decompress(stream.read(entry.file_size), where, entry.compress_size)

    def member(entry: zipfile.ZipInfo) -> DataFile:
        path = _inner_path(entry.filename)
        return DataFile(
            f"{label}/{entry.filename}",
            path,
            partial(read, entry),
            lambda: [other for other in members if other.path.parent == path.parent],
        )

    members = [
        member(entry)
        for entry in sorted(entries, key=lambda entry: entry.filename)
        if not entry.is_dir()
        and not any(part.startswith((".", "__MACOSX")) for part in Path(entry.filename).parts)
    ]
    return members


def _inner_path(name: str) -> PurePosixPath:
    path = PurePosixPath(name)
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSED_SUFFIXES else path


def _read_path(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise MimError(f"{path} is a folder. Name a manifest or the data files in it.")
        limits.SIZE.check(path.stat().st_size, str(path))
        claim_to_read(path)
        data = path.read_bytes()
    except FileNotFoundError:
        raise MimError(f"There is no file {path}. {_nearest_file(path)}") from None
    except (OSError, ValueError) as error:
        raise MimError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    return _decompress(data, str(path), len(data))


def _nearest_file(path: Path) -> str:
    others = path.parent.iterdir() if path.parent.is_dir() else ()
    names = {other.name.casefold(): other.name for other in others}
    nearest = get_close_matches(path.name.casefold(), names, n=1)
    return f"Did you mean {names[nearest[0]]!r}?" if nearest else "Check the path."


def _decompress(data: bytes, label: str, packed: int) -> bytes:
    magic = next((magic for magic in _DECOMPRESSORS if data.startswith(magic)), None)
    if magic is None:
        return data
    unpacked = io.BytesIO()
    with _unpacking(label), _DECOMPRESSORS[magic](io.BytesIO(data)) as stream:
        while block := stream.read(_BLOCK):
            unpacked.write(block)
            limits.check_unpacked(unpacked.tell(), packed, label)
    return unpacked.getvalue()


@contextmanager
def _unpacking(label: str) -> Iterator[None]:
    try:
        yield
    except NotImplementedError as error:
        raise MimError(f"Cannot unpack {label} ({error}). Unpack it first.") from None
    except (*_DAMAGE, ValueError) as error:
        raise MimError(
            f"{label} is truncated or damaged ({error}). Download or copy it again."
        ) from None
