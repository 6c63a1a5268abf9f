"""From the bytes of a text file, in any encoding, to UTF-8 with plain line ends."""

from __future__ import annotations

import codecs
import re

import numpy as np

from pyspat.core._messages import Message, Option, OptionError
from pyspat.core._warnings import warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1258), 874, 932, 949, 950, 850)]
_CODE_PAGES += ["gb18030", "mac_roman"]
_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
# Signs that other code pages' letters turn into when they are read as Western European.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[a-z][¹³¾¼¿¥£±¶§¤¦¨¯][a-z]|[A-Za-z][ŠŸŽ†‡‰ƒ][a-z]")
_SAMPLE_BYTES = 2**16


def to_utf8(name: str, data: bytes, encoding: str | None) -> bytes:
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    stated = marked or encoding or _unmarked_utf16(data)
    if marked == "utf-8":
        data = data[len(codecs.BOM_UTF8) :]
    if stated not in (None, "utf-8") or not data.isascii():
        # Joining files leaves marks in the middle too.
        data = _decode(name, data, stated).replace("\ufeff", "").encode()
    if b"\r" in data:
        codes = np.frombuffer(data, dtype=np.uint8)
        in_pairs = (codes.take(np.flatnonzero(codes == 13) + 1, mode="clip") == 10).all()
        data = data.replace(b"\r", b"") if in_pairs else re.sub(rb"\r\n?", b"\n", data)
    if b"\0" in data:
        data = re.sub(rb'(?<=[^\0\n])\0{1,256}(?=[,;|\t"\n]|\Z)', b"", data)  # padded fields
        if b"\0" in data:
            raise ValueError(
                f"{name}, line {_line(data, data.index(0))}: there are NUL bytes, so the file is "
                "damaged or is not text. The formats that can be read are delimited text, Excel, "
                "GeoJSON, GeoPackage, shapefile, and R's files if named .rds or .RData."
            )
    return data.removesuffix(b"\x1a")  # the end-of-file mark of DOS


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(name: str, data: bytes, stated: str | None) -> str:
    try:
        return data.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        start = error.start
    if stated is not None:
        line = data[:start].decode(stated, "ignore").count("\n") + 1
        raise ValueError(
            f"{name}, line {line}: the byte {data[start]:#04x} is not valid {stated}. The file has "
            "another encoding, mixes several or is damaged: save it again as UTF-8."
        )
    if b"\0" in data[:_SAMPLE_BYTES] and re.search(rb"[\x01-\x08]", data[:_SAMPLE_BYTES]):
        return data[:_SAMPLE_BYTES].decode("latin-1") + "\n\0"  # not text, as the caller will say
    where = f"{name}, line {_line(data, start)}"
    first = max(data.rfind(b"\n", 0, start), start - 200, -1) + 1
    words = _WORD.findall(data[max(0, start - _SAMPLE_BYTES) : start + _SAMPLE_BYTES])
    if sum(map(_is_utf8, words)) > len(words) / 4:
        raise OptionError(
            f"{where}: the byte {data[start]:#04x} is not UTF-8, though other text in the file "
            "is. Retype that value, or name the file's encoding, as with ",
            Option("encoding", "cp1252"),
            ".",
        )
    guesses = _code_pages(data, words, data[first : first + _SAMPLE_BYTES].rsplit(b"\n", 1)[0])
    word = next(word for word in words if not _is_utf8(word))[:40]
    if len({b" ".join(words).decode(guess, "ignore") for guess in guesses}) == 1:
        guesses = guesses[:1]  # they agree, as many do on µ
    if len(guesses) != 1:
        readings = [f"{word.decode(guess, 'ignore')!r} in {guess}" for guess in guesses[:4]]
        could_be = f": it could be {' or '.join(readings)}" if readings else ""
        raise OptionError(
            f"{where}: the text is not UTF-8, and its code page is unclear{could_be}. Name it, "
            "as with ",
            Option("encoding", guesses[0] if guesses else "cp1252"),
            ".",
        )
    guess = guesses[0]
    example = word.decode(guess, "ignore")
    warn(
        Message(
            f"{where}: the text is not UTF-8, so it was read as {guess}, which gives {example!r}. "
            "Confirm that with ",
            Option("encoding", guess),
            ", or name another.",
        )
    )
    return data.decode(guess)


def _code_pages(data: bytes, words: list[bytes], sample: bytes) -> list[str]:
    """The likeliest code pages: more than one if they read differently and are about as likely."""
    # A few accents among numbers are too little for statistics, and are mostly Western.
    if _decodes(data, "cp1252") and not _NOT_WESTERN.search(b" ".join(words).decode("cp1252")):
        return ["cp1252"]
    from charset_normalizer import from_bytes

    for evidence in (b" ".join(dict.fromkeys(words)), sample):
        matches = [
            m for m in from_bytes(evidence, cp_isolation=_CODE_PAGES) if _decodes(data, m.encoding)
        ]
        if matches:
            best = matches[0]
            return [
                match.encoding
                for match in matches
                if match.chaos < best.chaos + 0.01 and match.coherence > best.coherence - 0.1
            ]
    return []


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _is_utf8(word: bytes) -> bool:
    return _decodes(word, "utf-8")


def _line(data: bytes, position: int) -> int:
    return (data.count(b"\n", 0, position) or data.count(b"\r", 0, position)) + 1
