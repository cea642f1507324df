"""`clips`: from an alignment's sentences and phrases to a corpus in LJSpeech's layout."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.segmentation import FLAGGED_BELOW, MISMATCH, PHONES, PHRASES, WORDS, Segmentation
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.corpus.annotations import Annotation
from orchestrator.corpus.audio_files import fold
from orchestrator.corpus.corrections import read_label_folder
from orchestrator.corpus.reader import open_all_audio, read_files
from orchestrator.corpus.records import Corpus, Skip, Utterance, list_causes
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.tally import Tally
from orchestrator.corrections.applying import apply_corrections
from orchestrator.corrections.folder import CorrectionFolder
from orchestrator.exports.sentences import describe_cleaning
from orchestrator.exports.styles import phone_set_of
from orchestrator.exports.tracks import Exported, tracks_of
from orchestrator.exports.voice import ClipOptions, VoiceClip, as_result, choose_validation, cut_track, encode_clip
from orchestrator.formats.tables import csv_header, format_rows
from orchestrator.formats.textgrid import SUFFIX
from orchestrator.runtime.record import Result
from orchestrator.runtime.render import prepare_results, render_results
from orchestrator.runtime.run import Run
from orchestrator.runtime.tables import REJECTED, encoded, join_tables
from orchestrator.settings.corpus import CorpusSettings
from orchestrator.settings.output import OutputSettings
from orchestrator.settings.root import Settings
from orchestrator.workflows.past_run import PastRun

METADATA, TRAINING, VALIDATION, CLIPS = "metadata.csv", "metadata_train.csv", "metadata_val.csv", "clips.csv"
_COLUMNS = ("clip", "recording", "speaker", "start", "end", "split", "faulty", "faults", "text", "spoken", "recognised")
_LONGEST_STEM_BYTES = 200


def export_clips(textgrids: Path, corpus: Path, output: Path | None, given: Settings, options: ClipOptions) -> Result:
    settings, past = given.output, PastRun.open(textgrids)
    sources = Sources(corpus, CorpusSettings())
    output = output or Path(f"{corpus.stem}-clips" if sources.only else f"{sources.root}-clips")
    run = Run("clips", output, corpus=corpus, settings=Settings(output=settings))
    run.refuse_other_results()
    if textgrids.resolve() in (output.resolve(), output.resolve() / "textgrids"):
        raise UsageError(f"{output}: this holds the results of an alignment; choose another folder with -o")
    results, skipped, warnings = _open_results(
        past, past.corrections(given.corpus.corrections, corpus), corpus, sources, settings
    )
    clips, rejected, stems = dict[str, VoiceClip](), list[tuple[VoiceClip, str]](), set[str]()
    for result in results:
        tracks = tracks_of([result], (), PHONES) or tracks_of([result], (), WORDS)
        found = sorted(
            (pair for t in tracks for pair in cut_track(t, options)), key=lambda pair: pair[0].sentence.start
        )
        stem, whole = _stem(result.name, stems), len(found) == 1 and not result.segmentation.tiers_at(PHRASES)
        # Rejected ones keep their numbers, so that a clip has one name with any options.
        for number, (clip, reason) in enumerate((pair for pair in found if MISMATCH not in pair[0].text), 1):
            if not reason:
                clips[stem if whole else _stem(f"{stem}_{number:04d}", stems)] = clip
        rejected += [pair for pair in found if pair[1]]
        if mismatched := _mismatched(result.segmentation):
            warnings.append(
                f"{result.name}: {mismatched:.1f} s marked {MISMATCH} are left out, with phrases that touch them"
            )
    if not clips:
        causes = [*skipped, *(f"{clip.track.result.name}: {reason}" for clip, reason in rejected)]
        raise InputError(f"{textgrids}: no sentence or phrase makes a usable clip{list_causes(causes)}")
    with run:
        own = [
            as_result(c, name, output.absolute() / f"wavs/{name}.wav", options.loudness) for name, c in clips.items()
        ]
        made = render_results(own, settings, folder=output)
        made.tables[REJECTED] = [("", format_rows((*_place(clip), reason, clip.text) for clip, reason in rejected))]
        audio = {
            f"wavs/{r.name}.wav": partial(encode_clip, r.sounds[None], r.segmentation.duration, clips[r.name].rate)
            for r in own
        }
        tables = join_tables({path: [rows.copy] for path, rows in made.tables.items()})
        warnings += run.folder.publish([*audio.items(), *made.files.items(), *tables, *_lists(clips, options)])
    fates = {"kept": list(clips.values()), "rejected": [clip for clip, _ in rejected]}
    counts = {f: len(some) for f, some in fates.items()}
    counts |= {f"{f} ticks": sum(c.sentence.end - c.sentence.start for c in some) for f, some in fates.items()}
    if faulty := sum(bool(clip.sentence.faults) for clip in clips.values()):
        warnings.append(f"{faulty} clips have a fault, as {CLIPS} says; --clean leaves them out")
    grids = {name: output / f"textgrids/{name}{SUFFIX}" for name in clips}
    return Result(output, grids, skipped, tuple(warnings), _record={"clean": describe_cleaning(counts)})


def _open_results(
    past: PastRun, corrections: CorrectionFolder, corpus: Path, sources: Sources, settings: OutputSettings
) -> tuple[list[Exported], tuple[Skip, ...], list[str]]:
    """The TextGrids as they are now, with the run's faults, the corpus's text and the user's corrections."""
    if settings.clean and not past.record:
        raise UsageError(
            f"{past.output}: --clean needs the faults in run.json; name the result folder of the alignment"
        )
    if settings.min_confidence > FLAGGED_BELOW and "json" not in past.settings.output.formats:
        raise UsageError(f"{past.output}: it has no confidences above {FLAGGED_BELOW}; align with --format json")
    opened = open_all_audio(sources)
    grids = read_label_folder(past.output, {name: own for name, (_, own) in opened.items()}, sources.settings)
    written, warnings = _read_text(past, corpus)
    known = {utterance.recording.name for utterance in written.utterances}
    bare = (
        Utterance(name, r, audio.speaker, 0, r.duration, "") for name, (audio, r) in opened.items() if name not in known
    )
    segmentations = {name: past.with_checks(name, file.segmentation) for name, file in grids.files.items()}
    phones = (s for one in segmentations.values() for tier in one.tiers_at(PHONES).values() for s in tier)
    phone_set = past.model.phone_set if past.model and past.model.spelling else phone_set_of(phones)
    whole = replace(
        written,
        utterances=(*written.utterances, *bare),
        phone_set=phone_set,
        annotations={name: Annotation(recognised=own.recognised) for name, own in written.annotations.items()},
    )
    done = apply_corrections(
        corrections, whole, segmentations, [fault for own in past.faults.values() for fault in own]
    )
    skipped = tuple(sorted([*sources.own_skips, *grids.skipped]))
    return prepare_results(done.segmentations, settings, done.corpus, done.faults), skipped, warnings + done.warnings


def _read_text(past: PastRun, corpus: Path) -> tuple[Corpus, list[str]]:
    """The transcripts, as the run pronounced them. If its lexicon is gone, they still give the punctuation."""
    (sources, files, reading, pronouncer), as_run = past.list_text(corpus)
    unread = "the run's lexicon was not found, so the spoken text has numbers and abbreviations as they are written"
    return read_files(Tally(sources), files, reading, pronouncer), [] if as_run else [unread]


def _place(clip: VoiceClip) -> tuple[str, str, float, float]:
    return (
        clip.track.result.name,
        clip.track.speaker,
        ticks_to_seconds(clip.sentence.start),
        ticks_to_seconds(clip.sentence.end),
    )


def _mismatched(segmentation: Segmentation) -> float:
    tiers = segmentation.tiers_at(PHRASES).values()
    return ticks_to_seconds(sum(s.end - s.start for tier in tiers for s in tier if s.label == MISMATCH))


def _stem(name: str, taken: set[str]) -> str:
    """A name with no folder, and nothing that a table or a shell would read as more than a name."""
    plain = re.sub(r"[^\w\x80-\U0010ffff-]|\s", "_", name).lstrip("-")
    stem = plain.encode()[-_LONGEST_STEM_BYTES:].decode(errors="ignore")
    while fold(stem) in taken:
        stem += "_"
    taken.add(fold(stem))
    return stem


def _lists(clips: Mapping[str, VoiceClip], options: ClipOptions) -> Iterator[tuple[str, bytes]]:
    """`name|text|spoken` as in LJSpeech, or `name|speaker|spoken`. Readers of either know no quoting."""
    several, held = (
        len({c.track.speaker for c in clips.values()}) > 1,
        choose_validation(clips, options.validation, options.seed),
    )
    rows = {name: (name, clip.track.speaker if several else clip.text, clip.spoken) for name, clip in clips.items()}
    lines = {
        name: "|".join(" ".join(cell.replace("|", " ").split()) for cell in row) + "\n" for name, row in rows.items()
    }
    for file, names in ((METADATA, lines.keys()), (TRAINING, lines.keys() - held), (VALIDATION, held)):
        yield file, encoded("".join(line for name, line in lines.items() if name in names))
    table = (
        (
            name,
            *_place(c),
            "val" if name in held else "train",
            bool(c.sentence.faults),
            c.sentence.reason,
            c.text,
            c.spoken,
            c.track.result.annotation.recognised,
        )
        for name, c in clips.items()
    )
    yield CLIPS, encoded(csv_header(_COLUMNS) + format_rows(table))
