"""Measure phrasing on short recordings joined into long ones, for docs/how-to/long-recordings.md.

    python scripts/measure_long.py WORK --sentences CORPUS --references DIR     one recording per speaker
    python scripts/measure_long.py WORK --voice CORPUS --other CORPUS           one recording in all, then with faults

Flags that this script does not know, such as --engine or --jobs, go to every run. It needs a Unix system.
"""

import argparse
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.segmentation import MISMATCH, PHONES, PHRASES, WORDS, Segment, Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_MS, TICKS_PER_SECOND, ticks_to_seconds
from orchestrator.corpus.reader import read_corpus
from orchestrator.corpus.records import Utterance
from orchestrator.evaluation.scoring import evaluate
from orchestrator.formats.textgrid import format_textgrid, read_textgrid
from orchestrator.reproduction.paragraphs import Paragraph, group_sentences, join_sentences
from orchestrator.settings.corpus import CorpusSettings

INTRODUCTION = 20 * TICKS_PER_SECOND
CLEARANCE = 5 * TICKS_PER_SECOND
TOLERANCE = 50 * TICKS_PER_MS
DAY = 86_400 * TICKS_PER_SECOND


class Run(NamedTuple):
    out: Path
    seconds: float
    megabytes: float

    def tier(self, level: str) -> list[Segment]:
        return [s for s in read_textgrid(self.out / "textgrids" / "0" / "all.TextGrid").tiers[level] if s.label]

    def marks(self) -> list[Segment]:
        return [phrase for phrase in self.tier(PHRASES) if phrase.label == MISMATCH]


class Runner(NamedTuple):
    work: Path
    flags: Sequence[str]

    def __call__(self, name: str, corpus: Path, *, model: Path | None = None) -> Run:
        """Run afresh in a process of its own."""
        out = self.work / f"{name}-out"
        shutil.rmtree(out, ignore_errors=True)
        words = ["align", corpus, "--model", model] if model else ["segment", corpus]
        print(name, file=sys.stderr)
        with (self.work / f"{name}.log").open("w") as log:
            command = [sys.executable, "-m", "orchestrator", *map(str, words), "-o", str(out), *self.flags]
            _, status, usage = os.wait4(subprocess.Popen(command, stderr=log).pid, 0)
        if os.waitstatus_to_exitcode(status) not in (0, 3):
            raise SystemExit(f"{name} failed; see {log.name}")
        return Run(out, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)

    def join(self, name: str, source: Path, groups: Iterable[Sequence[Utterance]]) -> list[Paragraph]:
        """Make the corpus WORK/name, with a recording and a speaker for each group."""
        folder, paragraphs = self.work / name, []
        shutil.rmtree(folder, ignore_errors=True)
        for k, group in enumerate(groups):
            paragraphs.append(join_sentences(group, f"{k}/all", folder / f"{k}/all.wav"))
            lines = (" ".join(word.text + word.punctuation for word in utterance.words) for utterance in group)
            (folder / f"{k}/all.txt").write_text("\n".join(lines), "utf-8")
        if lexicon := read_corpus(source, CorpusSettings()).lexicon:
            (folder / "lexicon.txt").write_text(lexicon.text, "utf-8")
        return paragraphs


def tiers_of(textgrids: Path, utterances: Sequence[Utterance], level: str) -> list[Tier]:
    return [read_textgrid(textgrids / f"{utterance.name}.TextGrid").tiers[level] for utterance in utterances]


def agreement(expected: Sequence[Segment], found: Sequence[Segment]) -> str:
    """The share of word starts and ends within 50 ms. A word that is absent, or over a second away, misses both."""
    places: dict[str, list[Segment]] = {}
    for word in found:
        places.setdefault(word.label, []).append(word)
    hits = 0
    for word in expected:
        twin = min(places.get(word.label, ()), key=lambda other: abs(other.start - word.start), default=None)
        if twin and abs(twin.start - word.start) <= TICKS_PER_SECOND:
            hits += (abs(twin.start - word.start) <= TOLERANCE) + (abs(twin.end - word.end) <= TOLERANCE)
    return f"{50 * hits / len(expected):.2f}%"


def marked(marks: Sequence[Segment], start: int, end: int) -> str:
    covered = sum(max(0, min(mark.end, end) - max(mark.start, start)) for mark in marks)
    return f"{ticks_to_seconds(covered):.1f} of {ticks_to_seconds(end - start):.1f} s"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    first, *others = ("| " + " | ".join(row) + " |" for row in (header, *rows))
    print(first, "|---|" + "--:|" * (len(header) - 1), *others, "", sep="\n", flush=True)


def measure_sentences(run: Runner, corpus: Path, references: Path) -> None:
    groups = group_sentences(read_corpus(corpus, CorpusSettings()).utterances, longest=DAY)
    shutil.rmtree(run.work / "references", ignore_errors=True)
    for group, paragraph in zip(groups, run.join("speakers", corpus, groups), strict=True):
        phones = paragraph.join_tiers(tiers_of(references, group, PHONES))
        file = run.work / "references" / f"{paragraph.whole.name}.TextGrid"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(format_textgrid(Segmentation(paragraph.whole.duration, {PHONES: phones})), "utf-8")
    results = {
        "Separate sentences": evaluate(run("sentences", corpus).out, references),
        "One recording per speaker": evaluate(run("speakers", run.work / "speakers").out, run.work / "references"),
    }
    rows = ([name, *(f"{x:.2f}" for x in (*e.within.values(), e.coverage))] for name, e in results.items())
    print_table(("Input", "5 ms", "10 ms", "20 ms", "Coverage"), rows)


def opening(utterances: Sequence[Utterance], length: int) -> list[Utterance]:
    """Exactly so much of their audio, with no transcript."""
    chosen = []
    for utterance in utterances:
        if length > 0:
            chosen.append(replace(utterance, end=min(utterance.end, utterance.start + length), words=(), phones=()))
        length -= utterance.duration
    return chosen


def measure_voice(run: Runner, corpus: Path, other: Path) -> None:
    utterances = read_corpus(corpus, CorpusSettings()).utterances
    separate = run("separate", corpus).out
    (whole,) = run.join("whole", corpus, [utterances])
    expected = [word for word in whole.join_tiers(tiers_of(separate / "textgrids", utterances, WORDS)) if word.label]
    run.join("tenth", corpus, [[u for u in whole.sentences if u.start < whole.whole.duration / 10]])
    lead, middle = opening(read_corpus(other, CorpusSettings()).utterances, INTRODUCTION), len(utterances) // 2
    removed = whole.sentences[middle]
    rest = [*utterances[:middle], replace(removed, words=()), *utterances[middle + 1 :]]
    shift = run.join("faulty", corpus, [lead + rest])[0].sentences[len(lead)].start
    columns = []
    for how, model in (("saved", separate / "model"), ("unaided", None)):
        clean, tenth, faulty = (run(f"{n}-{how}", run.work / n, model=model) for n in ("whole", "tenth", "faulty"))
        far = [
            Segment(word.start + shift, word.end + shift, word.label)
            for word in clean.tier(WORDS)
            if word.start > CLEARANCE and (word.end < removed.start - CLEARANCE or word.start > removed.end + CLEARANCE)
        ]
        spoken = [word for word in expected if removed.start <= word.start < removed.end]
        doubted = ticks_to_seconds(sum(mark.end - mark.start for mark in clean.marks()))
        columns.append(
            {
                "Word boundaries within 50 ms of the separate sentences'": agreement(expected, clean.tier(WORDS)),
                f"Marked `{MISMATCH}`": f"{len(clean.marks())} stretches, {doubted:.0f} s",
                "Peak memory": f"{clean.megabytes:.0f} MB",
                "Processor time": f"{clean.seconds:.0f} s",
                "Processor time over that for the first tenth": f"{clean.seconds / tenth.seconds:.1f}",
                "With faults: word boundaries 5 s away that stay within 50 ms": agreement(far, faulty.tier(WORDS)),
                "With faults: the introduction is marked for": marked(faulty.marks(), 0, shift),
                "With faults: the sentence is marked for": marked(
                    faulty.marks(), shift + spoken[0].start, shift + spoken[-1].end
                ),
            }
        )
    rows = ([name, *(column[name] for column in columns)] for name in columns[0])
    print_table(("Measure", "`align`, with saved models", "`segment`, with none"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path, help="a folder for the joined corpora and the results")
    parser.add_argument("--sentences", type=Path, help="a corpus of several speakers, with a lexicon")
    parser.add_argument("--references", type=Path, help="its reference TextGrids")
    parser.add_argument("--voice", type=Path, help="a corpus of one speaker, with a lexicon")
    parser.add_argument("--other", type=Path, help="a corpus of other speech, for the introduction")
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
