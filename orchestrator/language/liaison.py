"""French liaison: a last consonant that is sounded only before a vowel."""

import unicodedata

from orchestrator.language.tables import listed, table

_CONSONANTS = table("s>z x>z z>z t>t d>t n>n")
_OTHERS = table("trop>p beaucoup>p premier>ʁ dernier>ʁ léger>ʁ long>ɡ et>")
_ALWAYS = frozenset(
    listed(
        "les des ces mes tes ses nos vos leurs aux un aucun mon ton son on nous vous ils elles en deux trois est c'est"
    )
)


def linking_consonant(key: str, following: str) -> tuple[str, bool]:
    """In IPA, or empty; and whether it is likelier than not. The next word's h may be one that forbids it."""
    first = unicodedata.normalize("NFD", following)[0].lower()
    if first not in "aeiouyhœ":
        return "", False
    return _OTHERS.get(key, _CONSONANTS.get(key[-1], "")), key in _ALWAYS and first not in "hy"
