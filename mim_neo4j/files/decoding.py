"""Convert bytes in any encoding to UTF-8. A byte-order mark is trusted; a guess is reported."""

import codecs
import re
from itertools import islice

import pyarrow as pa

from mim_neo4j import progress
from mim_neo4j.errors import MimError
from mim_neo4j.spelling import option

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PROBE = 4096
_SAMPLED_WORDS = 500
_MOST_ODDNESS = 0.1
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,40}[\x80-\xff][@-~\x80-\xff]*")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x1a]")

_PUNCTUATION = "\u00a0\u2018\u2019\u201c\u201d\u201e\u2013\u2014\u2026\u00ab\u00bb\u00b0\u20ac"
_LATIN = "\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u017f"
_KANA_AND_HAN = "\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e"
# Runs of non-ASCII characters that real names have, by the code page that would give them.
_LATIN_RUN = f"[{_LATIN}{_PUNCTUATION}]{{1,3}}|[\u00a3\u00a9\u00ae\u2122]"
_OTHER_SCRIPTS = {
    "cp1251": "[\u0400-\u042f]?[\u0430-\u045f]+|[\u0400-\u042f]+",
    "cp932": f"[{_KANA_AND_HAN}]+",
    "gb2312": f"[{_KANA_AND_HAN}]+",
    "euc_kr": "[\uac00-\ud7a3]+",
}


def to_utf8(data: bytes, label: str, encoding: str | None = None) -> bytes:
    """`data` as valid UTF-8 with no byte-order mark. Line ends are left as they are."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data[len(codecs.BOM_UTF8) :], None
    if encoding == "utf-8" and data.isascii():
        return data
    if chosen := marked or encoding or _unmarked_utf16(data):
        return _decode(data, label, chosen).removeprefix("\ufeff").encode()
    head = data[:_PROBE]
    if len(_CONTROLS.findall(head)) > max(4, len(head) // 20):
        raise MimError(f"{label} is neither text nor in a known format. Save it as CSV.")
    if data.isascii() or _is_utf8(data):
        return data.removesuffix(b"\x1a")  # the end-of-file mark that DOS's copy appends
    return _guess(data, label).encode()


def to_text(data: bytes, label: str, encoding: str | None = None) -> str:
    """`data` as text whose lines all end in a line feed."""
    return unix_lines(to_utf8(data, label, encoding)).decode()


def unix_lines(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _is_utf8(data: bytes) -> bool:
    try:
        pa.array([data], pa.large_binary()).cast(pa.large_string())
    except pa.ArrowInvalid:
        return False
    return True


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 without a byte-order mark, by the zeros in every second byte."""
    head = data[:_PROBE]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(1, len(head) // 8, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode(data: bytes, label: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise MimError(
            f'{label}: unknown encoding {encoding!r}. Try "utf-8", "utf-16" or "cp1252".'
        ) from None
    except UnicodeDecodeError as error:
        line = unix_lines(data[: error.start].decode(encoding, "replace").encode()).count(b"\n") + 1
        raise MimError(
            f"{label}, line {line}: the bytes {data[error.start : error.end]!r} are not valid "
            f"{encoding}. Save the file as UTF-8, or name the right one with {option('encoding')}."
        ) from None


def _guess(data: bytes, label: str) -> str:
    """Decode text that is not UTF-8 with its one plausible code page, or raise an error."""
    matches = (word for word in _FOREIGN_WORD.finditer(data) if not _valid(word[0], "utf-8"))
    found = list(islice(matches, _SAMPLED_WORDS))
    words = [word[0] for word in found]
    where = f"{label}, line {unix_lines(data[: found[0].start()]).count(10) + 1}"
    fix = f"save the file as UTF-8, or name its encoding, as in {option('encoding', 'cp1252')}"
    pages = _likely_pages(words)
    if len(pages) != 1:
        readings = " or ".join(
            f"{words[0].decode(page, 'replace')!r} ({page})"
            for page in pages or ("cp1252", "cp1251")
        )
        raise MimError(
            f"{where} is not UTF-8, and its code page is ambiguous: it could read {readings}. "
            f"To settle it, {fix}."
        )
    page = pages[0]
    progress.warn(
        f"{where} is not UTF-8, so it was read as {page}: {words[0].decode(page)!r}. "
        f"If that is wrong, {fix}."
    )
    if page != "cp1252":
        return _decode(data, label, page)
    # Files joined from two systems mix UTF-8 with this page, so only the stray bytes are mapped.
    return _ESCAPED_BYTE.sub(
        lambda byte: byte[0].encode(errors="surrogateescape").decode(page, "replace"),
        data.decode(errors="surrogateescape"),
    )


def _valid(word: bytes, encoding: str) -> bool:
    try:
        word.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _likely_pages(words: list[bytes]) -> list[str]:
    """The code pages in which these non-ASCII words would be plausible names."""
    # Latin names are mostly ASCII; a word of nothing but accented letters is another script's.
    if sum(len(word) > 1 and min(word) > 127 for word in words) <= len(words) // 10:
        oddness = {page: _oddness(words, page, _LATIN_RUN) for page in ("cp1252", "cp1250")}
        if min(oddness.values()) <= _MOST_ODDNESS:
            return [min(oddness, key=lambda page: oddness[page])]
    pages = [p for p, run in _OTHER_SCRIPTS.items() if _oddness(words, p, run) <= _MOST_ODDNESS]
    # Cyrillic and Korean are often valid Chinese bytes too. But Chinese would scramble Cyrillic's
    # letter case, and four in ten of its characters lie outside Korean's range.
    if "cp1251" in pages and max(map(len, words)) > 3:
        return ["cp1251"]
    if "euc_kr" in pages and len(set(b" ".join(words).decode("euc_kr"))) > 20:
        return ["euc_kr"]
    return pages


def _oddness(words: list[bytes], page: str, plausible_run: str) -> float:
    """The share of runs of non-ASCII characters that no name would have, if read as `page`."""
    if not all(_valid(word, page) for word in words):
        return 1.0
    runs = re.findall("[^\x00-\x7f]+", b" ".join(words).decode(page))
    return sum(not re.fullmatch(plausible_run, run) for run in runs) / len(runs)
