"""From bytes to text, without taking one code page for another."""

import codecs
import re
import unicodedata

from vdn_pipeline.base.errors import InputError
from vdn_pipeline.files.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = "windows-1252"
_WESTERN_ALPHABETS = ("àáâãäæçèéêëìíîïñòóôõöœùúûüÿß", "åäöæøéüóòôàèáß", "áðéíóúýþæöø", "äöõüšžé")
_OTHER_ALPHABETS = {
    "windows-1250": ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "windows-1254": ("çğıöşüâîû\u0307i",),
    "windows-1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "gb18030", "big5", "cp932", "cp949", "cp850"]
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{4}|\xc3[\xa0-\xbf]|\xe2\x80[\x93-\x9d]"  # another script, or UTF-8 among other bytes
    rb"|[a-z][\x82-\x84\x86-\x8a\x8e\xa1-\xa6\xb1\xb3\xb6\xb9\xbc\xbe\xbf][a-z]|(?<![\w\x80-\xff])\xa3[a-z\xe0-\xff]{3}"
)


def decode(label: str, data: bytes, source: Source | None = None) -> tuple[str, str]:
    """The text and its encoding: as marked, else as told, else UTF-16 by its zeros, UTF-8, or Windows-1252."""
    told = source.encoding if source else None
    encodings = [*(name for mark, name in _MARKS[: None if told else -1] if data.startswith(mark)), told][:1]
    start = data[:2000]
    if encodings == [None] and start.count(0) > len(start) // 4:
        encodings = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    for encoding in list(filter(None, encodings)) or ["utf-8", _WESTERN]:
        try:
            text = data.decode(encoding)
        except UnicodeError as error:
            if told:
                line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise InputError(f"{label}, line {line}: this is not {encoding} text. Give another encoding.") from None
            continue
        if "\0" not in text:
            if encoding == _WESTERN and not told:
                _check_western(label, data, source)
            return tidy(text.lstrip("\ufeff").rstrip("\x1a")), encoding
    if b"\0" not in data and not told:
        _check_western(label, data, source)
    raise InputError(f"{label}: neither a workbook nor text in a known encoding. Save it as CSV in UTF-8, or as xlsx.")


def tidy(text: str) -> str:
    """One spelling for what looks the same: accents joined to their letters, and plain spaces."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _check_western(label: str, data: bytes, source: Source | None) -> None:
    """Windows-1252 decodes almost anything, so look for the signs of another alphabet or of damaged UTF-8."""
    high = bytes(sorted(set(data) - set(range(128))))
    fitting = [name for name, alphabets in _OTHER_ALPHABETS.items() if _is_spelt_in(high, name, alphabets)]
    sign = _NOT_WESTERN.search(data)
    letters = set(high.decode(_WESTERN, "replace").lower())
    # Turkish comes out as Icelandic, but for the accented vowels that Icelandic is full of.
    is_turkish = bool(letters & set("ðýþ")) and not letters & set("áéíóúæø")
    is_western = _is_spelt_in(high, _WESTERN, _WESTERN_ALPHABETS) and not is_turkish
    if is_turkish:
        fitting.sort(key=lambda name: name != "windows-1254")
    if not sign and ("\ufffd" in letters or (fitting and not is_western)):
        sign = re.search(rb"[\x80-\xff]", data)
    if not sign:
        return
    line = data.count(b"\n", 0, sign.start()) + 1
    message = (
        f"{label}, line {line}: the file is not valid UTF-8, and this line is not Western European text either. "
        "It is in another code page, or mixes two encodings. Save it as CSV in UTF-8, or as xlsx."
    )
    if source and source.key:
        likeliest = fitting[0] if fitting else _likeliest(data)
        sample = data.split(b"\n", line)[line - 1][:80].decode(likeliest, "replace").strip()
        message += source.advice(f"If the line should read {sample!r}", "encoding", likeliest)
    raise InputError(message)


def _is_spelt_in(high: bytes, encoding: str, alphabets: tuple[str, ...]) -> bool:
    """Whether all the letters among these bytes belong to one of the alphabets."""
    decoded = high.decode(encoding, "replace")
    letters = set("".join(sign for sign in decoded if sign.isalpha() and sign not in "ºªµ").lower())
    lost = "\ufffd" in decoded or any(sign in decoded for sign in "£³¹¿¥¾¼")
    return not lost and any(letters <= set(alphabet) for alphabet in alphabets)


def _likeliest(data: bytes) -> str:
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[^\s,;|]*[\x80-\xff][^\s,;|]*", data[:200_000]))
    best = from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else _OTHER_SCRIPTS[0]
