"""What titles and units mean."""

import re
import unicodedata

PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3}
PREFIXES |= {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}

_SECOND = r"(?:s|secs?|seconds?|secondes?|sek|sekunden?|segundos?|second[io]|с|сек|秒)"
_TIME_UNITS = [
    (re.compile(pattern), seconds)
    for pattern, seconds in [
        (_SECOND, 1.0),
        (rf"(?:m|mill?i|м|毫|ミリ){_SECOND}|millis", 1e-3),
        # A micro sign that went through the wrong code page arrives as one of the odd ones.
        (rf"(?:u|μ|âμ|î1⁄4|æ|\?|\ufffd|mi[ck]ro|мк|微|マイクロ){_SECOND}|micros", 1e-6),
        (rf"(?:n|nano|н|纳){_SECOND}|nanos", 1e-9),
        (rf"(?:p|pi[ck]o){_SECOND}", 1e-12),
        (r"mins?|minut(?:e|es|en|os)", 60.0),
        (r"h|hrs?|hours?|stunden?|heures?|horas?", 3600.0),
        (r"d|days?|tage?|jours?|días?", 86400.0),
    ]
]
_TIME = re.compile(
    r"\bt\b|\b(?:date)?time|time\b|\b(?:elapsed|zeit\w*|temps|tiempo|tempo|tijd|tid|czas|čas|aika"
    r"|idő|zaman|время|час|χρόνος)\b|时间|時間|時刻|시간"
)
_INDEX = re.compile(
    r"(?:samples?|points?|data|row|seq)? ?(?:index|idx|no|nr|num|number|#|id)\.?"
    r"|n|k|i|x|samples?|points?|sequence|seq|row|count|counter|unnamed: 0"
)
_SIGNAL_UNIT = re.compile(r"[pnuµμmk]?(?:V|v|A|(?i:volts?|amps?|amperes?))|Value|LSB|counts|codes")
_BRACKETED = re.compile(r"(.*?)[(\[{<]([^(\[{<]*)[)\]}>]")
_SUFFIXED = re.compile(r"(.+?)(?: in | en |\s*[/,]\s*|[_ .-])([^\s/_.,-]+)")


def folded(text: str) -> str:
    """Lower case, with one spelling of the micro sign and of wide characters."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def seconds_in(unit: str | None) -> float | None:
    """The length of a unit of time; None for any other text."""
    text = folded(unit or "")
    return next((seconds for pattern, seconds in _TIME_UNITS if pattern.fullmatch(text)), None)


def is_unit(text: str) -> bool:
    return seconds_in(text) is not None or is_signal_unit(text)


def is_signal_unit(text: str | None) -> bool:
    return bool(_SIGNAL_UNIT.fullmatch(text or ""))


def split_unit(title: str) -> tuple[str, str | None]:
    """Name and unit, from `Time (ms)`, `t/ms`, `time_ms`, `timeMs`, `C1 in V` or `Second`."""
    title = unicodedata.normalize("NFC", title).strip().translate({0xFF08: "(", 0xFF09: ")"})
    if match := _BRACKETED.fullmatch(title):
        name, unit = match[1].strip(" _/"), match[2].strip().removeprefix("in ")
        # `V(out)` is a name as a whole.
        if is_unit(unit) or len(name) != 1 or name in "tT":
            return name, unit or None
        return title, None
    match = _SUFFIXED.fullmatch(title) or re.fullmatch(r"([Tt]ime(?:[Ss]tamp)?)(\w+)", title)
    match = match or re.fullmatch(r"(CH\d)([VA])", title)
    if match and match[2] == "Value":
        return title, None
    # `Channel A` and `Channel D` are not in amperes and days.
    if match and is_unit(match[2]) and (match[2] not in "ADHSdh" or _TIME.search(folded(match[1]))):
        return match[1], match[2]
    return title, title if is_unit(title) and title not in "ADHdh" else None


def is_time(name: str, unit: str | None) -> bool:
    return seconds_in(unit) is not None or bool(_TIME.search(folded(name).replace("_", " ")))


def is_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(folded(name).replace("_", " ")))
