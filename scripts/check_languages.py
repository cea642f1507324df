"""Check every espeak-ng language on sample words, and print the table of docs/methods/text-and-formats.md.

The samples are the language's names of months and weekdays from CLDR, and espeak-ng's own words for some numbers.
"""

import datetime
import re
from collections.abc import Iterator

from icu4py.messageformat import MessageFormat

from orchestrator.language.espeak import Espeak, _library
from orchestrator.language.espeak_phones import SWITCH
from orchestrator.language.extras import extra_of
from orchestrator.language.phones import PhoneClass, PhoneSet
from orchestrator.language.tables import table

NUMBERS = [str(number) for number in (*range(21), *range(30, 101, 10), 1000, 1234567890123)]
# Where CLDR has no names in the script that the voice reads.
SAMPLES = table(
    "an>chinero_febrero_marzo_luns_viernes_casa_augua_muller bpy>মানু_পানি_গর_ঠার_দেশ_বসর "
    "chr>osiyo_wado_tsalagi_ama_gihli_asgaya en-shaw>𐑣𐑧𐑤𐑴_𐑢𐑻𐑤𐑛_𐑒𐑨𐑑_𐑛𐑪𐑜 fa-latn>salam_ketab_khane_madar_ab_shahr "
    "gn>kuarahy_jasy_mitã_kuña_óga_ñe'ẽ grc>λόγος_ἄνθρωπος_θεός_ψυχή_ἡμέρα_πόλις hak>ngi2_ho3_hak5_ka1_sui3_ngin2 "
    "ht>bonjou_dlo_kay_manje_timoun_lekòl hyw>բարեւ_տուն_ջուր_գիրք_մայր_լեզու io>hundo_domo_aquo_libro_matro_linguo "
    "jbo>coi_prami_gerku_zdani_djacu_bangu kaa>suw_kitap_bala_qala_til_jaqsı la>aqua_domus_liber_mater_lingua_caelum "
    "lfn>casa_acua_libro_madre_lingua_enfante ltg>sāta_iudiņs_gruomota_muote_volūda_dīna mto>nëë_tëjk_kääky_poo_tsoj "
    "nci>atl_calli_cihuatl_tonatiuh_xochitl_tlalli nog>сув_китап_бала_ана_тил_авыл pap>kas_awa_buki_mucha_dushi_danki "
    "piqd>nuqneH_Qapla'_tlhIngan_Hol_bIQ_juH quc>ja'_ixoq_achi_q'ij_wuj_tz'i' qya>elen_alda_laurë_aurë_ciryat_namárië "
    "shn>ၼမ်ႉ_ႁိူၼ်း_ၵူၼ်း_မိူင်း_ၶဝ်ႈ_လိၵ်ႈ sjn>mellon_galadh_ithil_anor_edhel_amon "
    "qdb>beratna_sasa_kowlting_pomang_owkwa_beltalowda "
    "smj>tjáhtje_goahte_giella_biejvve_mánná_boatsoj ba>һыу_китап_бала_әсә_тел_ҡала"
)
LOCALES = table("sr>sr-Latn ku>ku-Latn uz>uz-Latn az>az-Latn")
IPA = PhoneSet("ipa")
LIMIT = 0.15


def codes() -> Iterator[str]:
    voices, at = _library().espeak_ListVoices(None), 0
    while voices[at]:
        yield voices[at].contents.code
        at += 1


def sample_words(code: str) -> list[str]:
    def names(locale: str) -> list[str]:
        message = MessageFormat("{x,date,::LLLL} {x,date,::cccc}", f"{locale}@calendar=gregorian")
        text = " ".join(message.format({"x": datetime.date(2001, month, month)}) for month in range(1, 13))
        return sorted({word for word in text.lower().split() if not re.search(r"[\d.]", word)})

    main = code.partition("-")[0]
    if own := SAMPLES.get(code) or SAMPLES.get(main):
        return own.split()
    # ICU gives the computer's language in place of one that it lacks.
    found = names(LOCALES.get(main, main))
    return found if main == "en" or found != names("qaa") else []


def faults(code: str) -> list[str]:
    espeak, words = Espeak(code, isolated=True), sample_words(code)
    said = {word: variants[-1] for word in (*words, *NUMBERS) if (variants := espeak.pronounce(word))}
    phones = {phone: IPA.describe(phone) for own in said.values() for phone in own}
    tests = {
        "unknown": lambda word: word not in said,
        "read as another language": lambda word: word in said and SWITCH.search(espeak.transcribe(word)),
        "spelled out": lambda word: word in said and _is_spelled_out(word, said[word], espeak),
        "short of vowels": lambda word: word in said and _vowels(said[word]) < max(len(said[word]) / 5, 1),
    }
    counts = {name: sum(bool(test(word)) for word in words) for name, test in tests.items()}
    found = [f"{count} of {len(words)} words {name}" for name, count in counts.items() if count > LIMIT * len(words)]
    if odd := [symbol for symbol, phone in phones.items() if phone.kind is PhoneClass.OTHER]:
        found.append(f"phones of no class: {' '.join(sorted(odd))}")
    if toned := [symbol for symbol, phone in phones.items() if re.search(r"\d", symbol) and not phone.syllabic]:
        found.append(f"tones on consonants: {' '.join(sorted(toned))}")
    return found if words else [*found, "no sample words"]


def _is_spelled_out(word: str, phones: tuple[str, ...], espeak: Espeak) -> bool:
    return len(phones) > 2 * len(word) or (word.isalpha() and " " in espeak.transcribe(word))


def _vowels(phones: tuple[str, ...]) -> int:
    return sum(IPA.describe(phone).syllabic for phone in phones)


def main() -> None:
    results: dict[str, list[str]] = {}
    for code in sorted(set(codes())):
        if not extra_of(code):
            results.setdefault("; ".join(faults(code)) or "Passes", []).append(code)
    print("| Result | Codes |\n|---|---|")
    for result, own in sorted(results.items(), key=lambda item: (-len(item[1]), item[1])):
        print(f"| {result} | {' '.join(f'`{code}`' for code in own)} |")


if __name__ == "__main__":
    main()
