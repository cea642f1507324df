"""The usual readings of common abbreviations. Where there are several, the audio decides."""

from orchestrator.language.tables import table
from orchestrator.language.words import Token

# A comma parts the readings. Those with a capital are titles, which need no full stop.
_READINGS = {
    "en": table(
        "Mr>Mister Mrs>Missus Ms>Miz Messrs>Messieurs Dr>Doctor,Drive St>Saint,Street Prof>Professor Jr>Junior "
        "Sr>Senior "
        "Mt>Mount Ft>Fort Rd>Road Ave>Avenue Blvd>Boulevard Capt>Captain Col>Colonel Gen>General Lt>Lieutenant "
        "Sgt>Sergeant Maj>Major Rev>Reverend Hon>Honorable Gov>Governor Sen>Senator Esq>Esquire Co>Company,County "
        "Ltd>Limited Inc>Incorporated Corp>Corporation Dept>Department etc>et_cetera vs>versus approx>approximately "
        "e.g>for_example,E_G i.e>that_is,I_E vol>volume fig>figure"
    ),
    "de": table(
        "Dr>Doktor Prof>Professor Hr>Herr Fr>Frau St>Sankt Nr>Nummer Str>Straße bzw>beziehungsweise ca>zirka "
        "usw>und_so_weiter z.B>zum_Beispiel d.h>das_heißt u.a>unter_anderem etc>et_cetera evtl>eventuell "
        "ggf>gegebenenfalls Mio>Millionen,Million Mrd>Milliarden,Milliarde vgl>vergleiche"
    ),
    "fr": table(
        "Mme>Madame Mlle>Mademoiselle MM>Messieurs Dr>Docteur Pr>Professeur St>Saint Ste>Sainte etc>et_cetera "
        "av>avenue,avant bd>boulevard"
    ),
    "es": table(
        "Sr>Señor Sra>Señora Srta>Señorita Dr>Doctor Dra>Doctora Ud>Usted Uds>Ustedes etc>etcétera Avda>Avenida"
    ),
    "it": table("Sig>Signor,Signore Dott>Dottor,Dottore Prof>Professor,Professore ecc>eccetera"),
    "pt": table("Sr>Senhor Sra>Senhora Dr>Doutor Dra>Doutora Prof>Professor Av>Avenida etc>et_cetera"),
    "nl": table(
        "Dhr>de_heer Mevr>mevrouw Dr>doctor St>Sint bijv>bijvoorbeeld enz>enzovoort o.a>onder_andere nr>nummer"
    ),
}
# These are words or names too, unless a full stop follows.
_NEED_A_STOP = frozenset({"Col", "Gen", "Rev", "Hon", "Sen", "Co", "Ave", "vol", "fig", "ca", "av"})


def expansions(token: Token, language: str) -> list[str]:
    """The token's readings, the likeliest first. Empty if it is no known abbreviation."""
    known, text = _READINGS.get(language, {}), token.text.removesuffix(".")
    key = next((key for key in (text, text[:1].lower() + text[1:]) if key in known), "")
    stopped = text != token.text or token.punctuation.startswith(".")
    return known[key].split(",") if key and (stopped or key not in _NEED_A_STOP) else []


ABBREVIATIONS = frozenset(key.lower() for known in _READINGS.values() for key in known)
