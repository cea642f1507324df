"""Measure phrasing on short recordings joined into long ones, as docs/long-recordings.md reports it.

    python scripts/measure_long.py WORK --sentences CORPUS --references DIR     one recording per speaker
    python scripts/measure_long.py WORK --voice CORPUS --other FOLDER           one recording in all, then with faults

Flags that this script does not know, such as --engine or --jobs, go to every run. It needs a Unix system.
"""

import argparse
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from orchestrator.corpus.audio import read_recording, read_samples
from orchestrator.corpus.reader import export_lexicon, read_corpus
from orchestrator.corpus.records import Utterance
from orchestrator.evaluation.scoring import evaluate
from orchestrator.formats.textgrid import format_textgrid, read_textgrid
from orchestrator.segmentation import MISMATCH, PHONES, PHRASES, WORDS, Segment, Segmentation
from orchestrator.settings.corpus import CorpusSettings
from orchestrator.stages.tiers import fill_tier
from orchestrator.timing import SAMPLE_RATE, TICKS_PER_MS, TICKS_PER_SAMPLE, TICKS_PER_SECOND

INTRODUCTION = 20 * TICKS_PER_SECOND
CLEARANCE = 5 * TICKS_PER_SECOND
TOLERANCE = 50 * TICKS_PER_MS


class Runner(NamedTuple):
    work: Path
    flags: Sequence[str]

    def __call__(self, name: str, corpus: Path, *, model: Path | None = None) -> tuple[Path, float]:
        """Run afresh in a process of its own. Returns OUT and the processor time."""
        out = self.work / f"{name}-out"
        shutil.rmtree(out, ignore_errors=True)
        words = ["align", corpus, "--model", model] if model else ["segment", corpus]
        with (self.work / f"{name}.log").open("w") as log:
            command = [sys.executable, "-m", "orchestrator", *map(str, words), "-o", str(out), *self.flags]
            _, status, usage = os.wait4(subprocess.Popen(command, stderr=log).pid, 0)
        if os.waitstatus_to_exitcode(status) not in (0, 3):
            raise SystemExit(f"{name} failed; see {log.name}")
        seconds = usage.ru_utime + usage.ru_stime
        print(f"  {name}: {seconds:.1f} s of processor time, peak {usage.ru_maxrss / 1024:.0f} MB", flush=True)
        return out, seconds

    def join(
        self,
        name: str,
        source: Path,
        recordings: dict[str, Sequence[Utterance]],
        *,
        lead: NDArray[np.int16] | None = None,
        untranscribed: Utterance | None = None,
    ) -> Path:
        """A corpus in which each list of utterances is one recording, with nothing put between them."""
        folder = self.work / name
        shutil.rmtree(folder, ignore_errors=True)
        for speaker, utterances in recordings.items():
            (folder / speaker).mkdir(parents=True)
            with soundfile.SoundFile(folder / speaker / "all.wav", "w", SAMPLE_RATE, 1, "PCM_16") as file:
                file.write(np.zeros(0, np.int16) if lead is None else lead)
                for utterance in utterances:
                    file.write(read_samples(utterance.recording, utterance.start, utterance.end))
            lines = (" ".join(w.text + w.punctuation for w in u.words) for u in utterances if u is not untranscribed)
            (folder / speaker / "all.txt").write_text("\n".join(lines), "utf-8")
        (folder / "lexicon.txt").write_text(export_lexicon(source, CorpusSettings()) or "", "utf-8")
        return folder


def starts_of(utterances: Sequence[Utterance]) -> list[int]:
    return [0, *accumulate(round(u.duration / TICKS_PER_SAMPLE) * TICKS_PER_SAMPLE for u in utterances)]


def joined_tier(textgrids: Path, utterances: Sequence[Utterance], tier: str) -> list[Segment]:
    return [
        Segment(start + s.start, start + s.end, s.label)
        for u, start in zip(utterances, starts_of(utterances), strict=False)
        for s in read_textgrid(textgrids / f"{u.name}.TextGrid").tiers[tier]
        if s.label not in ("", "sil")
    ]


def agreement(expected: Sequence[Segment], found: Sequence[Segment]) -> float:
    """Per cent of word starts and ends within 50 ms. A word that is absent, or over a second away, misses both."""
    places: dict[str, list[Segment]] = {}
    for word in found:
        places.setdefault(word.label, []).append(word)
    hits = 0
    for word in expected:
        twin = min(places.get(word.label, ()), key=lambda other: abs(other.start - word.start), default=None)
        if twin and abs(twin.start - word.start) <= TICKS_PER_SECOND:
            hits += (abs(twin.start - word.start) <= TOLERANCE) + (abs(twin.end - word.end) <= TOLERANCE)
    return 50 * hits / len(expected)


def words_of(out: Path) -> list[Segment]:
    tiers = read_textgrid(out / "textgrids" / "voice" / "all.TextGrid").tiers
    marked = [
        f"{s.start / TICKS_PER_SECOND:.1f}-{s.end / TICKS_PER_SECOND:.1f}"
        for s in tiers[PHRASES]
        if s.label == MISMATCH
    ]
    print(f"  {len(marked)} mismatches marked (s): {' '.join(marked[:12])}")
    return [word for word in tiers[WORDS] if word.label]


def measure_sentences(run: Runner, corpus: Path, references: Path) -> None:
    speakers: dict[str, list[Utterance]] = {}
    for utterance in read_corpus(corpus, CorpusSettings()).utterances:
        speakers.setdefault(utterance.speaker, []).append(utterance)
    for speaker, utterances in speakers.items():
        duration = starts_of(utterances)[-1]
        tiers = {PHONES: fill_tier(joined_tier(references, utterances, PHONES), duration)}
        file = run.work / "references" / speaker / "all.TextGrid"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(format_textgrid(Segmentation(duration, tiers)), "utf-8")
    joined = run.join("speakers", corpus, dict(speakers))
    for name, folder, truth in (("sentences", corpus, references), ("speakers", joined, run.work / "references")):
        result = evaluate(run(name, folder)[0], truth).as_json()
        print(f"{name}: " + ", ".join(f"{key} {result[key]}" for key in ("5ms", "10ms", "20ms", "coverage")))


def measure_voice(run: Runner, corpus: Path, other: Path) -> None:
    utterances = read_corpus(corpus, CorpusSettings()).utterances
    separate, _ = run("separate", corpus)
    expected, starts = joined_tier(separate / "textgrids", utterances, WORDS), starts_of(utterances)
    whole = run.join("whole", corpus, {"voice": utterances})
    tenth = run.join("tenth", corpus, {"voice": utterances[: np.searchsorted(starts, starts[-1] / 10)]})
    files = sorted(file for file in other.rglob("*") if file.suffix in (".wav", ".flac", ".mp3"))[:30]
    recordings = [read_recording(file, file.name)[0] for file in files]
    lead = np.concatenate([read_samples(r, 0, r.duration) for r in recordings])[: INTRODUCTION // TICKS_PER_SAMPLE]
    middle, shift = len(utterances) // 2, len(lead) * TICKS_PER_SAMPLE
    faulty = run.join("faulty", corpus, {"voice": utterances}, lead=lead, untranscribed=utterances[middle])
    for how, model in (("saved", separate / "model"), ("unaided", None)):
        out, seconds = run(f"whole-{how}", whole, model=model)
        clean = words_of(out)
        print(f"{how}: {agreement(expected, clean):.2f}% of word boundaries as in the separate sentences")
        ratio = seconds / run(f"tenth-{how}", tenth, model=model)[1]
        print(f"{how}: ten times the length takes {ratio:.1f} times as long")
        low, high = starts[middle] - CLEARANCE, starts[middle + 1] + CLEARANCE
        far = [
            Segment(word.start + shift, word.end + shift, word.label)
            for word in clean
            if word.start > CLEARANCE and not (word.end > low and word.start < high)
        ]
        found = words_of(run(f"faulty-{how}", faulty, model=model)[0])
        faults = [0, shift, shift + starts[middle], shift + starts[middle + 1]]
        print("  the faults are at {:.1f}-{:.1f} and {:.1f}-{:.1f}".format(*(t / TICKS_PER_SECOND for t in faults)))
        print(f"{how}: {agreement(far, found):.2f}% of word boundaries 5 s from the faults stay in place")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path, help="a folder for the joined corpora and the results")
    parser.add_argument("--sentences", type=Path, help="a corpus of several speakers, with a lexicon")
    parser.add_argument("--references", type=Path, help="its reference TextGrids")
    parser.add_argument("--voice", type=Path, help="a corpus of one speaker, with a lexicon")
    parser.add_argument("--other", type=Path, help="a folder of other speech, for the introduction")
    arguments, flags = parser.parse_known_args()
    if bool(arguments.sentences) != bool(arguments.references) or bool(arguments.voice) != bool(arguments.other):
        parser.error("--sentences goes with --references, and --voice with --other")
    arguments.work.mkdir(parents=True, exist_ok=True)
    if arguments.sentences:
        measure_sentences(Runner(arguments.work, flags), arguments.sentences, arguments.references)
    if arguments.voice:
        measure_voice(Runner(arguments.work, flags), arguments.voice, arguments.other)


if __name__ == "__main__":
    main()
