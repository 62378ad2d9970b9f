"""Text in any encoding, as UTF-8."""

import codecs
import re

from evoforecast._utils.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_WESTERN = set("áàâãäåçéèêëíîïñóôõöøúùûüßæºª°²³µ€£–—’‘“”·®©™§±×¼½¾«»…•‰\xa0")  # noqa: RUF001


def detect_encoding(content: bytes) -> str:
    """The encoding that the bytes declare or suggest."""
    head = content[:4096]
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.isascii() or content.decode()
    except UnicodeDecodeError:
        # Statistical detection has too little to go on in a file of numbers, so the usual code page goes first.
        sample = b"\n".join(re.findall(rb"[^\n\x80-\xff]{0,40}[\x80-\xff][^\n]*", content[:200_000]))
        text = sample.decode("cp1252", "replace")
        if set(re.findall(r"[^\0-\x7f]", text.lower())) <= _WESTERN and not re.search(r"[^\0-\x7f]{4}", text):
            return "cp1252"
        from charset_normalizer import from_bytes

        guess = from_bytes(sample).best()
        return guess.encoding if guess else "latin-1"
    return "utf-8"


def as_utf8(name: str, content: bytes, encoding: str) -> bytes:
    """The text without a byte-order mark, and with plain line ends."""
    try:
        content = content if encoding == "utf-8" and content.isascii() else content.decode(encoding).encode()
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{name} is not text in {encoding} ({error}). Name its encoding with --encoding.") from None
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\0")
    if b"\0" in content[:100_000]:
        raise InputError(f"{name} holds NUL bytes, so it is damaged or not text. Export it as CSV, xlsx or Parquet.")
    if b"\r" not in content:
        return content
    return content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
