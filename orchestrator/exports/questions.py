"""The questions by which HHEd clusters the states of full-context models, made from the phone set."""

from collections.abc import Iterable, Iterator, Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined

from orchestrator.exports.contexts import PHRASE_ENDINGS
from orchestrator.formats.full_context import pattern_of
from orchestrator.language.articulation import articulation_of
from orchestrator.language.phones import STOPS, VOWELS, PhoneClass, PhoneSet

_POSITIONS = {"LL": "p1", "L": "p2", "C": "p3", "R": "p4", "RR": "p5"}
_PLACES = {
    "Labial": (0, 0.15),
    "Coronal": (0.15, 0.58),
    "Postalveolar": (0.4, 0.7),
    "Dorsal": (0.58, 0.9),
    "Laryngeal": (0.9, 2),
}
_MANNERS = {
    "Stop": {*STOPS, PhoneClass.GLOTTAL},
    "Obstruent": {*STOPS, PhoneClass.FRICATIVE, PhoneClass.GLOTTAL},
    "Approximant": {PhoneClass.LIQUID, PhoneClass.GLIDE},
    "Sonorant_Consonant": {PhoneClass.LIQUID, PhoneClass.GLIDE, PhoneClass.NASAL, PhoneClass.FLAP},
}
# Each numbered field's name, and the highest value that is asked about.
_COUNTS = {
    **{"p6": ("Phone_In_Syl_Fw", 6), "p7": ("Phone_In_Syl_Bw", 6)},
    **{f"{letter}1": (f"{side}-Syl_Stress", 2) for letter, side in zip("abc", "LCR", strict=True)},
    **{f"{letter}2": (f"{side}-Syl_Tone", 6) for letter, side in zip("abc", "LCR", strict=True)},
    **{f"{letter}3": (f"{side}-Syl_Phones", 6) for letter, side in zip("abc", "LCR", strict=True)},
    **{"b4": ("Syl_In_Word_Fw", 6), "b5": ("Syl_In_Word_Bw", 6), "b6": ("Syl_In_Phrase_Fw", 12)},
    **{"b7": ("Syl_In_Phrase_Bw", 12), "b8": ("Stresses_Before", 6), "b9": ("Stresses_After", 6)},
    **{"b12": ("Syls_From_Stress", 5), "b13": ("Syls_To_Stress", 5)},
    **{f"{letter}2": (f"{side}-Word_Syls", 6) for letter, side in zip("def", "LCR", strict=True)},
    **{"e3": ("Word_In_Phrase_Fw", 8), "e4": ("Word_In_Phrase_Bw", 8)},
    **{f"{letter}1": (f"{side}-Phrase_Syls", 14) for letter, side in zip("ghi", "LCR", strict=True)},
    **{f"{letter}2": (f"{side}-Phrase_Words", 9) for letter, side in zip("ghi", "LCR", strict=True)},
    **{"h3": ("Phrase_In_Utt_Fw", 4), "h4": ("Phrase_In_Utt_Bw", 4)},
    **{"j1": ("Utt_Syls", 28), "j2": ("Utt_Words", 14), "j3": ("Utt_Phrases", 4)},
}


def classes_of_phone(symbol: str, phone_set: PhoneSet) -> list[str]:
    """The natural classes that a phone is in."""
    phone, sound = phone_set.describe(symbol), articulation_of(symbol, phone_set)
    found = [*(trait.title() for trait in sorted(sound.traits)), "Voiced" if phone.voiced else "Unvoiced"]
    if phone.kind not in VOWELS:
        manners = [phone.kind.title(), *(name for name, kinds in _MANNERS.items() if phone.kind in kinds)]
        places = [name for name, (low, high) in _PLACES.items() if sound.position and low <= sound.position[0] < high]
        both = [f"{first}_{second}" for first in (found[-1], *places) for second in (manners[0], "Consonant")]
        return [*found, "Consonant", *manners, *both]
    found += ["Vowel", "Diphthong" if phone.kind is PhoneClass.DIPHTHONG else "Monophthong"]
    if sound.position:
        height, backness, rounding = sound.position
        found.append(f"{'High' if height > 0.75 else 'Mid' if height > 0.3 else 'Low'}_Vowel")
        found.append(f"{'Back' if backness > 0.65 else 'Central' if backness > 0.32 else 'Front'}_Vowel")
        found.append("Rounded_Vowel" if rounding else "Unrounded_Vowel")
    return found


def format_questions(classes: Mapping[str, Iterable[str]]) -> str:
    """A QS line for each question. `classes` are those of each phone, by its name in the labels."""
    environment = Environment(loader=PackageLoader("htk_templates", "."), undefined=StrictUndefined, trim_blocks=True)
    return environment.get_template("questions.hed.j2").render(questions=_questions(classes))


def _questions(classes: Mapping[str, Iterable[str]]) -> Iterator[tuple[str, list[str]]]:
    members: dict[str, list[str]] = {"Silence": ["pau", "sil"]}
    for phone in sorted(classes):
        for name in dict.fromkeys(classes[phone]):
            members.setdefault(name, []).append(phone)
    sets = dict(sorted(members.items())) | {f"Is_{phone}": [phone] for phone in sorted({*classes, "pau", "sil"})}
    for side, field in _POSITIONS.items():
        yield from ((f"{side}-{name}", [pattern_of(field, phone) for phone in own]) for name, own in sets.items())
    nuclei = {name: own for name, own in sets.items() if set(own) <= set(members.get("Vowel", ()))}
    yield from ((f"C-Syl_{name}", [pattern_of("b16", phone) for phone in own]) for name, own in nuclei.items())
    yield from ((f"C-Phrase_Ends_{ending}", [pattern_of("h5", ending)]) for ending in PHRASE_ENDINGS)
    for field, (name, most) in _COUNTS.items():
        for value in range(most + 1):
            yield f"{name}=={value}", [pattern_of(field, value)]
            if value > 1:
                yield f"{name}<={value}", [pattern_of(field, below) for below in range(value + 1)]
