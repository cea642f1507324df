"""The user's own classes for phones."""

import re

from orchestrator.core.errors import InputError
from orchestrator.language.phones import PhoneClass

Overrides = tuple[tuple[str, PhoneClass, bool | None], ...]
_VOICING = {"voiced": True, "voiceless": False, "unvoiced": False}
_FORM = "write a phone, its class, and `voiced` or `voiceless` if you wish, as in `tx plosive voiceless`"


def parse_phone_classes(text: str) -> Overrides:
    """Lines of `phone class [voiced|voiceless]`. An error gives the line and the cause without the file's name."""
    found: dict[str, tuple[PhoneClass, bool | None]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        fields = re.sub(r"(^|\s)#(\s.*|\w.*|$)", "", re.sub("[,;]", " ", line)).split()
        if not fields or [field.lower() for field in fields[:2]] == ["phone", "class"]:
            continue
        if len(fields) not in (2, 3) or (fields[2:] and fields[2].lower() not in _VOICING):
            raise InputError(f"line {number}: {_FORM}")
        try:
            described = PhoneClass(fields[1].lower()), _VOICING[fields[2].lower()] if fields[2:] else None
        except ValueError:
            raise InputError(
                f"line {number}: {fields[1][:40]!r} is not a class; choose from {', '.join(PhoneClass)}"
            ) from None
        if found.setdefault(fields[0], described) != described:
            raise InputError(f"line {number}: {fields[0][:40]!r} already has another class; keep one line for it")
    return tuple((symbol, *found[symbol]) for symbol in sorted(found))
