"""Which grapheme-to-phoneme converter serves a language."""

from collections.abc import Set
from functools import partial

from orchestrator.core.errors import UsageError
from orchestrator.core.install import install_command
from orchestrator.language.arabic import Arabic
from orchestrator.language.chinese import Cantonese, Mandarin
from orchestrator.language.espeak import Espeak, espeak_version
from orchestrator.language.espeak_faults import FAULTS, UNUSABLE
from orchestrator.language.extras import PACKAGES, extra_of, main_language
from orchestrator.language.g2p import G2P, EspeakG2P
from orchestrator.language.japanese import Japanese
from orchestrator.language.korean import Korean
from orchestrator.language.phones import PhoneSet
from orchestrator.language.thai import Thai


def open_g2p(language: str, phone_set: PhoneSet, symbols: Set[str], *, isolated: bool) -> tuple[G2P, str, list[str]]:
    """The converter, the language's code and warnings. `symbols` are the lexicon's; `isolated` is as for `Espeak`."""
    open_espeak = partial(Espeak, language, version=phone_set.g2p_version, isolated=isolated)
    # espeak-ng also takes names, such as "thai".
    code = language if extra_of(language) or main_language(language) in UNUSABLE else open_espeak().code
    main, extra = main_language(code), extra_of(code)
    if main in UNUSABLE:
        raise UsageError(f"espeak-ng has no dictionary for {language!r}; pass --lexicon FILE or --letters instead")
    warnings = []
    if extra and phone_set.g2p_version < 2:
        warnings.append(f"the models were trained on espeak-ng's faulty phones for {language!r}; train them again")
    elif extra:
        try:
            return _library(main, phone_set, symbols), code, []
        except ImportError:
            espeak = () if extra == "ja" or espeak_version() else ("espeakng-loader",)
            advice = f"the extra `{extra}`; run `{install_command(*PACKAGES[extra], *espeak)}`"
            if main != "ar":
                raise UsageError(f"--language {language} needs {advice}") from None
            warnings.append(f"espeak-ng leaves out most short vowels of Arabic unless they are written; use {advice}")
    elif fault := FAULTS.get(main):
        warnings.append(f"in {language!r}, espeak-ng {fault}; check its guesses, or pass --lexicon or --letters")
    return EspeakG2P(open_espeak()), code, warnings


def _library(main: str, phone_set: PhoneSet, symbols: Set[str]) -> G2P:
    if spelling := {"cmn": Mandarin, "yue": Cantonese, "ja": Japanese}.get(main):
        return spelling(phone_set, symbols)
    return {"ko": Korean, "th": Thai, "ar": Arabic}[main]()
