"""The languages in which espeak-ng fails `scripts/check_languages.py`."""

UNUSABLE = frozenset({"fo", "kaa", "xex"})
"""They have a voice, but no dictionary."""
FAULTS = {
    "he": "leaves out vowels that are not written",
    "kok": "reads vowel signs by their names",
    "my": "loses vowels",
    "piqd": "spells words out",
    "py": "has not been checked",
    "quc": "spells some words out",
    "shn": "loses vowels and whole words",
    "tn": "takes some vowels for consonants",
}
