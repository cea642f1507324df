"""Measure subtitles and ELAN files as transcripts, and print the table of docs/methods/text-and-formats.md.

    python scripts/measure_formats.py WORK CORPUS REFERENCES

Flags that this script does not know, such as --engine or --jobs, go to every run. It needs FFmpeg and a Unix system.
"""

import argparse
import random
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from measure_long import DAY, Runner, print_table, tiers_of

from orchestrator.core.segmentation import PHONES, Segment, Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.corpus.reader import read_corpus
from orchestrator.evaluation.scoring import evaluate
from orchestrator.formats.eaf import format_eaf
from orchestrator.formats.textgrid import format_textgrid
from orchestrator.reproduction.paragraphs import group_sentences
from orchestrator.settings.corpus import CorpusSettings

OFF_MS = 500


def write_subtitles(wav: Path, spoken: Sequence[Segment], chance: random.Random) -> None:
    """Put an M4A and an SRT in place of the WAV. Each end of each cue is moved by chance."""

    def clock(ticks: int) -> str:
        ms = max(0, ticks // TICKS_PER_MS + chance.randint(-OFF_MS, OFF_MS))
        return f"{ms // 3_600_000:02d}:{ms // 60_000 % 60:02d}:{ms // 1000 % 60:02d},{ms % 1000:03d}"

    cues = (f"{n}\n{' --> '.join(sorted(map(clock, s[:2])))}\n{s.label}\n\n" for n, s in enumerate(spoken, 1))
    wav.with_suffix(".srt").write_text("".join(cues), "utf-8")
    subprocess.run(["ffmpeg", "-v", "error", "-i", wav, "-ar", "44100", wav.with_suffix(".m4a")], check=True)
    wav.unlink()


def write_elan(wav: Path, sentences: Sequence[Segment]) -> None:
    """The translation comes first, and only its content gives it away."""
    backwards = Tier(s._replace(label=s.label[::-1]) for s in sentences)
    tiers = Segmentation(sentences[-1].end, {"Esperanto": backwards, "text": Tier(sentences)})
    wav.with_suffix(".eaf").write_text(format_eaf(tiers, None), "utf-8")


def measure(run: Runner, corpus: Path, references: Path) -> None:
    groups = group_sentences(read_corpus(corpus, CorpusSettings()).utterances, longest=DAY)
    run.join("elan", corpus, groups)
    joined, chance = run.work / "references", random.Random(0)
    shutil.rmtree(joined, ignore_errors=True)
    for group, paragraph in zip(groups, run.join("subtitles", corpus, groups), strict=True):
        name, phones = paragraph.whole.name, paragraph.join_tiers(tiers_of(references, group, PHONES))
        (joined / name).parent.mkdir(parents=True)
        grid = Segmentation(paragraph.whole.duration, {PHONES: phones})
        (joined / f"{name}.TextGrid").write_text(format_textgrid(grid), "utf-8")
        sentences = [Segment(u.start, u.end, u.text.strip()) for u in paragraph.sentences]
        heard = [[p for p in phones if p.label and s.start <= p.start < s.end] for s in sentences]
        spoken = [Segment(own[0].start, own[-1].end, s.label) for s, own in zip(sentences, heard, strict=True)]
        write_subtitles(run.work / f"subtitles/{name}.wav", spoken, chance)
        write_elan(run.work / f"elan/{name}.wav", sentences)
        for kind in ("subtitles", "elan"):
            (run.work / kind / f"{name}.txt").unlink()
    results = {
        "Separate sentences": evaluate(run("sentences", corpus).out, references),
        "M4A with SRT": evaluate(run("subtitles", run.work / "subtitles").out, joined),
        "WAV with EAF": evaluate(run("elan", run.work / "elan").out, joined),
    }
    rows = ([name, *(f"{x:.2f}" for x in (*e.within.values(), e.coverage))] for name, e in results.items())
    print_table(("Input", "5 ms", "10 ms", "20 ms", "Coverage"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path, help="a folder for the joined corpora and the results")
    parser.add_argument("corpus", type=Path, help="sentences of several speakers, with a lexicon")
    parser.add_argument("references", type=Path, help="their reference TextGrids")
    arguments, flags = parser.parse_known_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    measure(Runner(arguments.work, flags), arguments.corpus, arguments.references)


if __name__ == "__main__":
    main()
