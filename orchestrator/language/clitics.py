"""Endings and clitics that stand after capitals or apart from their word, and are not the names of letters."""

from orchestrator.language.tables import table

# In IPA. A comma parts the pronunciations.
_APART = {
    "en": table("'s>z,s,ɪ_z 'm>m,ə_m 're>ɚ,ɹ 've>v,ə_v 'll>l,ə_l 'd>d,ə_d n't>n_t,ə_n_t,n"),
    "de": table("'s>s,ə_s 'n>n,ə_n 'm>m,ə_m"),
    "nl": table("'s>s,ə_s 'k>k,ə_k 'm>ə_m,m"),
    "fr": table("l'>l d'>d c'>s s'>s j'>ʒ m'>m n'>n t'>t"),
    "it": table("l'>l d'>d c'>tʃ s'>s m'>m n'>n t'>t v'>v"),
    "ca": table("l'>l d'>d s'>s m'>m n'>n t'>t"),
}
# What is left of "can't" and "gonna" in the Penn Treebank's tokens.
_HOSTS = table("ca+n't>k_ˈæ,k_ˈɑː wo+n't>w_ˈoʊ do+n't>d_ˈoʊ sha+n't>ʃ_ˈæ,ʃ_ˈɑː ai+n't>ˈeɪ gon+na>ɡ_ˈʌ wan+na>w_ˈɑː")
STUMPS = frozenset(pair.partition("+")[0] for pair in _HOSTS)
_PLURALS = {"en": "z,s,ɪ z", "de": "s", "nl": "s", "es": "s", "pt": "s", "it": "s"}


def clitic_sounds(key: str, following: str, language: str) -> list[list[str]]:
    """The pronunciations of a clitic that is a token of its own, or of the stump that it leaves. Else empty."""
    return _phones(_APART.get(language, {}).get(key) or _HOSTS.get(f"{key}+{following}", "") * (language == "en"))


def ending_sounds(ending: str, language: str) -> list[list[str]]:
    """Those of the s of a plural or a possessive, if the language has one."""
    return _phones(_PLURALS.get(language, "") * (ending == "s"))


def _phones(written: str) -> list[list[str]]:
    return [variant.split() for variant in written.split(",") if variant]
