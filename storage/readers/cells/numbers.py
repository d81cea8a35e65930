"""Numbers as spreadsheets show them."""

import re

_CURRENCY = re.compile(
    r"(?:[A-Z]{1,3} ?)?\$|[€£¥₹₽₩₮]|S/\.?|\b(?:USD|EUR|GBP|CAD|AUD|CLP|PEN|BRL|MXN|COP|ARS|ZAR|CHF|SEK|CNY)(?![A-Z])"
    r"|(?<=\d)(?:USD|EUR)|^R(?= ?[-\d])"
)
_TO_ASCII = str.maketrans(
    dict.fromkeys("\xa0\u202f\u2009\u2007", " ")
    | dict.fromkeys("−–—‑", "-")
    | {chr(0xFEE0 + ord(plain)): plain for plain in "0123456789+-.,()"}  # full width
)
_WHOLE = re.compile(r"-?[0-9]+")
_POINT_ONLY = re.compile(r"-?[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
_NUMBER_AND_UNIT = re.compile(
    r"(\D{0,6}\d(?:[\d.,'’\s]*\d)?(?:[eE][-+]?\d+)?\)?)\s*((?:[^\W\d]|[%/$€£¢]).*)", re.DOTALL
)
_SIGNED = re.compile(r"\( *-?(?P<bracketed>[^()]+?) *\)|(?P<sign>[-+]?) *(?P<digits>[^()]+?) *(?P<trailing>-?)")


def _unsigned(mark: str, other: str) -> re.Pattern[str]:
    group = f"[{other} '’]"
    grouped = rf"[1-9][0-9]{{0,2}}({group})[0-9]{{3}}(?:\1[0-9]{{3}})*"
    lakhs = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}|" if other == "," else ""
    return re.compile(rf"(?=[{mark}]?[0-9])(?:{grouped}|{lakhs}[0-9]*)(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?")


_FORMS = (
    (_unsigned(".", ","), str.maketrans("", "", ", '’")),
    (_unsigned(",", "."), str.maketrans(",", ".", ". '’")),
)
_LONGEST = 400


def readings(text: str) -> tuple[float | None, float | None]:
    """The number `text` is with a decimal point, and with a decimal comma; None where it is not one."""
    if _WHOLE.fullmatch(text):
        return (whole := float(text)), whole
    if _POINT_ONLY.fullmatch(text):
        return float(text), None
    bare = _CURRENCY.sub("", text.translate(_TO_ASCII).removeprefix("'"), count=1).strip()
    if bare == "-":  # zero, in the accounting format
        return 0.0, 0.0
    match = _SIGNED.fullmatch(bare) if len(bare) <= _LONGEST else None
    if not match or (match["sign"] and match["trailing"]):
        return None, None
    digits = match["bracketed"] or match["digits"]
    sign = -1 if match["bracketed"] or "-" in (match["sign"], match["trailing"]) else 1
    point, comma = (sign * float(digits.translate(plain)) if form.fullmatch(digits) else None for form, plain in _FORMS)
    return point, comma


def currency(text: str) -> str | None:
    match = _CURRENCY.search(text)
    return match[0].replace(" ", "") if match else None


def split_unit(text: str) -> tuple[str, str]:
    """`1,200` and `t/d` for `1,200 t/d`. The second is "" for a plain number, and for what does not begin as one."""
    if _WHOLE.fullmatch(text) or readings(text) != (None, None):
        return text, ""
    parts = _NUMBER_AND_UNIT.fullmatch(text[:200])
    return (parts[1], parts[2]) if parts and readings(parts[1]) != (None, None) else (text, "")
