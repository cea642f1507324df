"""The extras that some languages need."""

from contextlib import suppress
from importlib import metadata

PACKAGES = {
    "zh": ("pypinyin", "rjieba", "ToJyutping"),
    "ja": ("pyopenjtalk-plus",),
    "ko": ("ko-pron",),
    "th": ("thaiphon", "thaiphon-data-volubilis"),
    "ar": ("text2tashkeel",),
}
"""What each extra installs, besides espeak-ng."""
_CANTONESE = frozenset({"yue", "hk", "mo"})


def main_language(language: str) -> str:
    """Such as `de` for de_CH, `cmn` for zh-TW and `yue` for zh-HK."""
    main, *rest = language.lower().replace("_", "-").split("-")
    if main == "zh":
        return "cmn" if _CANTONESE.isdisjoint(rest) or "cmn" in rest else "yue"
    return main


def extra_of(language: str) -> str | None:
    main = main_language(language)
    return "zh" if main in ("cmn", "yue") else main if main in PACKAGES else None


def g2p_versions(language: str | None) -> dict[str, str]:
    """Of the installed libraries, other than espeak-ng, that decide how words are read."""
    versions = {}
    for name in ("icu4py", *PACKAGES.get(extra_of(language or "") or "", ())):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
