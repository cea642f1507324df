"""Segmentations as result files, in the formats that the user asked for."""

import os
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

from orchestrator.core.faults import Fault
from orchestrator.core.files import Content, add_suffix
from orchestrator.core.sampling import spread
from orchestrator.core.segmentation import (
    CLOSURE_SUFFIX,
    LEVELS,
    MISMATCH,
    NOISES,
    PHONES,
    PHRASES,
    SYLLABLES,
    WORDS,
    Segmentation,
    Tier,
)
from orchestrator.core.timing import TICKS_PER_SECOND, ticks_to_seconds
from orchestrator.corpus.annotations import Annotation
from orchestrator.corpus.audio import encode_wav
from orchestrator.corpus.praat_times import shift_tiers, to_praat
from orchestrator.corpus.records import Corpus, Recording, Utterance
from orchestrator.exports.contexts import model_name
from orchestrator.exports.measurements import CEILING_SAMPLE, choose_ceiling, measure_track
from orchestrator.exports.questions import classes_of_phone
from orchestrator.exports.styles import label_pauses
from orchestrator.exports.synced import format_synced
from orchestrator.exports.tracks import Exported, Soundtrack, Track, prepare_result, tracks_of
from orchestrator.formats.captions import format_srt, format_vtt
from orchestrator.formats.durations import count_frames, format_durations
from orchestrator.formats.eaf import MediaLink, format_eaf
from orchestrator.formats.labels import format_ctm, format_hts, format_lab, format_mlf, format_xlabel
from orchestrator.formats.lhotse import format_recording, format_supervision
from orchestrator.formats.own_tiers import OwnTier
from orchestrator.formats.tables import format_json, format_level, format_rows
from orchestrator.formats.textgrid import SUFFIX, textgrid_parts
from orchestrator.formats.written import running_text, words_between
from orchestrator.language.phones import PhoneClass
from orchestrator.report.vowels import Vowels, count_vowels
from orchestrator.runtime.tables import MEASUREMENTS, QUESTIONS, REJECTED, encoded
from orchestrator.settings.output import Format, OutputSettings

_FILE_PER_TRACK = {
    "lab": (format_lab, LEVELS),
    "hts": (format_hts, (SYLLABLES, PHONES)),
    "xlabel": (format_xlabel, LEVELS),
}
_SUBTITLES = {"srt": format_srt, "vtt": format_vtt}
_LARGE = 3600 * TICKS_PER_SECOND
_NO_CONTEXTS = "not all phones of its full-context labels were found, so it has no file in hts-full"
_ALL_OR_NOTHING = "a fault in one sentence keeps all of it out of files that hold a whole recording; `clips` cuts it up"


@dataclass(slots=True)
class Rendering:
    """The result files of some recordings."""

    files: dict[str, Content] = field(default_factory=dict)
    """Those of single recordings, by their paths in OUT."""
    tables: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    """The rows for `join_tables`."""
    notes: dict[str, list[str]] = field(default_factory=dict)
    """Warnings, each with its recordings."""
    vowels: Vowels = field(default_factory=Counter)
    cleaning: Counter[str] = field(default_factory=Counter)
    """With `clean`, the sentences and the ticks that are kept and rejected."""


def prepare_results(
    segmentations: Mapping[str, Segmentation], settings: OutputSettings, corpus: Corpus, faults: Iterable[Fault]
) -> list[Exported]:
    """The corpus gives the speakers, the punctuation, the user's own tiers and the audio."""
    utterances, found, results = defaultdict[str, list[Utterance]](list), defaultdict[str, list[Fault]](list), []
    for utterance in corpus.utterances:
        utterances[utterance.recording.name].append(utterance)
    for fault in faults:
        found[fault.recording].append(fault)
    for name, segmentation in sorted(segmentations.items()):
        own = utterances[name]
        speaker = own[-1].speaker if own else None
        results.append(
            prepare_result(
                name, segmentation, settings, speaker=speaker, utterances=own, corpus=corpus, faults=found[name]
            )
        )
    return results


def render_results(
    results: Sequence[Exported],
    settings: OutputSettings,
    *,
    folder: Path | None = None,
    others: Collection[str] = (),
    inventory: Iterable[str] = (),
    ceilings: Mapping[str, int] | None = None,
) -> Rendering:
    """Format the results for OUT, which is `folder`. No track takes a name of the `others`.

    `inventory` has the whole corpus's phones, and `ceilings` its speakers' formant ceilings, if this is a part of it.
    """
    out, tracks = Rendering(), cache(partial(tracks_of, results, others))

    def whole(level: str) -> list[Track]:
        """For a format that cannot have a gap."""
        unfit = [t for t in tracks(level) if settings.clean and t.fault_kinds]
        if partly := [t.result.name for t in unfit if not all(sentence.faults for sentence in t.sentences)]:
            out.notes[_ALL_OR_NOTHING] = partly
        return [t for t in tracks(level) if not (settings.clean and t.fault_kinds)]

    for kind in settings.formats:
        if kind in _FILE_PER_TRACK:
            format_tier, levels = _FILE_PER_TRACK[kind]
            for level in levels:
                out.files |= {
                    add_suffix(f"{kind}/{level}/{t.key}", ".lab"): encoded(format_tier(t.tier)) for t in whole(level)
                }
        elif kind == "hts-full":
            _full_contexts(out, whole(PHONES), inventory)
        elif kind == "measurements":
            _measurements(out, tracks(PHONES), ceilings or _ceilings(tracks(PHONES)))
        elif kind == "durations":
            out.tables["durations.jsonl"] = [(track.key, _durations(track, settings)) for track in whole(PHONES)]
        elif kind == "lhotse":
            _manifests(out, tracks(PHONES))
        elif kind in ("csv", "ctm", "mlf"):
            for level in filter(tracks, (PHRASES, *LEVELS, NOISES) if kind == "csv" else LEVELS):
                own = whole(level) if kind == "mlf" else tracks(level)
                out.tables[f"{kind}/{level}.{kind}"] = [
                    (t.key, lines) for t in own if (lines := _lines(kind, level, t))
                ]
        else:
            out.files.update(_files(kind, results, settings, folder or Path()))
    if settings.clean:
        _rejections(out, tracks(PHONES) or tracks(WORDS))
    return out


def render_audio(
    corpus: Corpus, segmentations: Mapping[str, Segmentation], settings: OutputSettings
) -> dict[str, Content]:
    """The WAV files that were asked for, to be decoded one at a time."""
    recordings = (u.recording for u in corpus.utterances if settings.wav and u.recording.name in segmentations)
    return {add_suffix(f"textgrids/{r.name}", ".wav"): partial(map, encode_wav, [r]) for r in recordings}


def output_notes(
    corpus: Corpus, segmentations: Mapping[str, Segmentation], settings: OutputSettings
) -> dict[str, tuple[str, int]]:
    """Where the files cannot be what the user would expect: for each message, the first file and their number."""
    recordings = {u.recording.name: u.recording for u in corpus.utterances if u.recording.name in segmentations}
    shifted = (
        "the TextGrid of an MP3 fits the sound as Praat's 'Read from file' decodes it, which differs by some tens of "
        "ms from other programs and from a LongSound; for those, pass --wav"
    )
    unshifted = "Praat shows an MP3 some tens of ms off its TextGrid; to correct it there, pass --wav"
    closed = "Praat cannot open this format; --wav puts audio that fits the TextGrid beside it"
    wordless = "there are no words to make subtitles of; give a transcript in words"
    subtitles = not _SUBTITLES.keys().isdisjoint(settings.formats)
    cueless = "it has no subtitles of its own for the format `synced`; the format `srt` makes new ones"
    unsynced = recordings.values() if "synced" in settings.formats else ()
    compressed = [] if settings.wav else recordings.values()
    groups = {
        shifted if _for_praat(settings) else unshifted: [r for r in compressed if r.in_praat],
        cueless: [r for r in unsynced if not corpus.annotations.get(r.name, Annotation()).subtitles],
        closed: [r for r in compressed if r.index],
        wordless: [r for name, r in recordings.items() if subtitles and not segmentations[name].tiers_at(WORDS)],
    }
    return {message: (corpus.locate(found[0]), len(found)) for message, found in groups.items() if found}


def _for_praat(settings: OutputSettings) -> bool:
    return settings.praat_times and not settings.mfa and not settings.wav


def _files(
    kind: Format, results: Sequence[Exported], settings: OutputSettings, folder: Path
) -> Iterator[tuple[str, Content]]:
    for r in results:
        if kind == "textgrid":
            pieces = partial(_textgrid, r.segmentation, r.recording, settings, r.annotation.tiers)
            large = r.segmentation.duration > _LARGE
            yield add_suffix(f"textgrids/{r.name}", SUFFIX), pieces if large else b"".join(pieces())
        elif kind == "json":
            yield (
                add_suffix(f"json/{r.name}", ".json"),
                encoded(format_json(r.name, r.speaker, r.segmentation, r.words, recognised=r.annotation.recognised)),
            )
        elif kind == "eaf":
            path = add_suffix(f"eaf/{r.name}", ".eaf")
            link = _link(r.recording.path, (folder / path).parent) if r.recording else None
            yield path, encoded(format_eaf(r.segmentation, link, r.annotation.tiers, r.annotation.eaf))
        elif kind == "synced":
            if source := r.annotation.subtitles:
                words = [word for own in r.words.values() for word in own]
                yield add_suffix(f"synced/{r.name}", source[1]), format_synced(source[0], r.annotation.cues, words)
        elif r.words:
            yield add_suffix(f"{kind}/{r.name}", f".{kind}"), encoded(_SUBTITLES[kind](r.words))


def _lines(kind: Format, level: str, track: Track) -> str:
    if kind == "csv":
        rows = ((segment, bool(sentence.faults)) for segment, sentence in track.rows())
        return format_level(
            track.result.name, track.speaker, track.result.segmentation, level, rows, track.result.annotation.recognised
        )
    if kind == "mlf":
        return format_mlf([(track.key, track.tier)]).removeprefix(format_mlf([]))
    return format_ctm([("", Tier(segment for segment, _ in track.rows()))])


def _durations(track: Track, settings: OutputSettings) -> str:
    from orchestrator.exports.prosody import phone_prosody  # Slow to load.

    hop, rate, centred = settings.hop, settings.hop_rate, settings.centred_frames
    frames = count_frames(track.tier, hop=hop, rate=rate, centred=centred)
    pitch, energy = (
        phone_prosody(track.sound, frames, hop=hop, rate=rate, centred=centred) if track.sound else (None, None)
    )
    more = {
        "pitch": pitch,
        "energy": energy,
        "faulty": bool(track.fault_kinds),
        "faults": track.fault_kinds,
        "recognised": track.result.annotation.recognised,
    }
    return format_durations(
        track.result.name, track.speaker, track.tier, track.words, frames, hop=hop, rate=rate, more=more
    )


def _full_contexts(out: Rendering, tracks: Sequence[Track], inventory: Iterable[str]) -> None:
    from orchestrator.exports.hts_full import format_phones, format_states, timed_contexts  # Slow to load.

    symbols = set(inventory)
    for track in tracks:
        if not (timed := timed_contexts(track)):
            out.notes.setdefault(_NO_CONTEXTS, []).append(track.result.name)
            continue
        for level, text in (("phones", format_phones(*timed)), ("states", format_states(*timed, track.sound))):
            out.files[add_suffix(f"hts-full/{level}/{track.key}", ".lab")] = encoded(text)
        symbols.update(phone.label for phone in track.tier if not phone.label.endswith(CLOSURE_SUFFIX))
    if tracks:
        phone_set, given = tracks[0].result.phone_set, any(track.result.annotation.contexts for track in tracks)
        spoken = sorted(symbol for symbol in symbols if phone_set.describe(symbol).kind is not PhoneClass.SILENCE)
        names = (symbol if given and symbol.isalnum() else model_name(symbol, phone_set) for symbol in spoken)
        out.tables[QUESTIONS] = [
            (name, " ".join(classes_of_phone(s, phone_set))) for name, s in zip(names, spoken, strict=True)
        ]


def _ceilings(tracks: Sequence[Track]) -> dict[str, int]:
    heard = defaultdict[str, list[tuple[Soundtrack, int, int]]](list)
    for track in tracks:
        heard[track.speaker] += [(track.sound, s.start, s.end) for s in track.sentences if track.sound]
    return {speaker: choose_ceiling(spread(own, CEILING_SAMPLE)) for speaker, own in heard.items()}


def _measurements(out: Rendering, tracks: Sequence[Track], ceilings: Mapping[str, int]) -> None:
    lines = out.tables[MEASUREMENTS] = []
    for track in tracks:
        rows = list(measure_track(track, ceilings.get(track.speaker) or _ceilings([track])[track.speaker]))
        lines.append((track.key, format_rows(row.values() for row in rows)))
        out.vowels.update(count_vowels(rows, track.result.phone_set))


def _rejections(out: Rendering, tracks: Sequence[Track]) -> None:
    lines = out.tables[REJECTED] = []
    for track in tracks:
        for sentence in track.sentences:
            fate = "rejected" if sentence.faults else "kept"
            out.cleaning.update({fate: 1, f"{fate} ticks": sentence.end - sentence.start})
            if sentence.faults:
                times = ticks_to_seconds(sentence.start), ticks_to_seconds(sentence.end)
                text = running_text(words_between(track.words, sentence.start, sentence.end))
                lines.append(
                    (track.key, format_rows([(track.result.name, track.speaker, *times, sentence.reason, text)]))
                )


def as_in_textgrid(segmentation: Segmentation, recording: Recording | None, settings: OutputSettings) -> Segmentation:
    """The segmentation in Praat's times, and with its pauses labelled, where the settings ask for that."""
    if recording and recording.in_praat and _for_praat(settings):
        segmentation = to_praat(segmentation, recording)
    return label_pauses(segmentation, settings.pause_label) if settings.pause_label else segmentation


def _textgrid(
    segmentation: Segmentation, recording: Recording | None, settings: OutputSettings, own: Sequence[OwnTier]
) -> Iterator[bytes]:
    if recording and recording.in_praat and _for_praat(settings):
        own = shift_tiers(own, recording.in_praat[0])
    return map(encoded, textgrid_parts(as_in_textgrid(segmentation, recording, settings), own))


def _link(audio: Path, folder: Path) -> MediaLink:
    relative = audio.name
    # Windows has no path from one drive to another.
    with suppress(ValueError):
        relative = Path(os.path.relpath(audio, folder)).as_posix()
    # ELAN does not decode percent escapes.
    url = f"file:///{audio.absolute().as_posix().removeprefix('/')}"
    return MediaLink(url, relative if relative.startswith("../") else f"./{relative}")


def _manifests(out: Rendering, tracks: Sequence[Track]) -> None:
    """A supervision for each sentence, and the recordings that have any."""
    supervisions, heard = [], dict[str, Recording]()
    for track in tracks:
        recording, clean = (
            track.result.of(track.lane)[0].recording if track.result.utterances else None,
            track.result.settings.clean,
        )
        tiers = {level: track.result.segmentation.tier(level, track.lane) for level in LEVELS}
        mixed = recording and recording.channel is None and recording.channels > 1
        channel = list(range(recording.channels)) if recording and mixed else (recording and recording.channel) or 0
        mismatched = {s[:2] for s in track.level(PHRASES) if s.label == MISMATCH}
        for number, s in enumerate((s for s in track.sentences if s[:2] not in mismatched), 1):
            if not (clean and s.faults):
                key, name = f"{track.key}-{number:05d}", track.result.name
                line = format_supervision(
                    key,
                    name,
                    track.speaker,
                    s[:2],
                    channel,
                    tiers,
                    track.words,
                    s.kinds,
                    track.result.annotation.recognised,
                )
                supervisions.append((key, line))
                heard |= {name: recording} if recording else {}
    out.tables["lhotse/supervisions.jsonl"] = supervisions
    if any(track.result.utterances for track in tracks):
        lines = (
            format_recording(r.name, str(r.path), r.duration, rate=r.rate, channels=r.channels) for r in heard.values()
        )
        out.tables["lhotse/recordings.jsonl"] = [("", "".join(lines))]
