"""The languages that fail `scripts/check_languages.py`."""

_FAULTS: dict[str, str] = {}


def fault_of(voice: str) -> str | None:
    """What espeak-ng does wrong with this voice."""
    return _FAULTS.get(voice) or _FAULTS.get(voice.partition("-")[0])
