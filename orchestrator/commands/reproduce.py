"""`autoseg-htk reproduce`."""

import argparse
import json
import logging
from pathlib import Path

from orchestrator.commands.console import show
from orchestrator.commands.options import add_aligning_options, add_corpus_options, settings_from
from orchestrator.commands.outcome import DONE, SOME_SKIPPED, list_problems
from orchestrator.core.errors import InputError
from orchestrator.reproduction import EXPERIMENTS, select

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "tables:" + "".join(f"\n  {experiment.name}" for experiment in EXPERIMENTS)
    parser.add_argument("corpus", type=Path, metavar="CORPUS", help="a folder of audio with transcripts, or TIMIT")
    parser.add_argument(
        "--table",
        action="append",
        metavar="NAME",
        help="a table, or a paper for all of its tables (default: all that build no voice)",
    )
    parser.add_argument("--reference", type=Path, metavar="DIR", help="boundaries to score against; TIMIT needs none")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="result folder (default: CORPUS-reproduced)")
    parser.add_argument("--sentences", type=Path, metavar="FILE", help="what voices are to say, one sentence a line")
    parser.add_argument("--answers", type=Path, metavar="DIR", help="the files that listeners have saved")
    parser.add_argument("--json", action="store_true", help="print JSON in place of Markdown")
    add_aligning_options(parser)
    add_corpus_options(parser)


def run(arguments: argparse.Namespace) -> int:
    experiments = select(arguments.table or ())

    from orchestrator.formats.text import read_text
    from orchestrator.reproduction.material import read_material
    from orchestrator.reproduction.run import reproduce

    settings = settings_from(arguments, "reference")
    sentences = [line.strip() for line in read_text(arguments.sentences).split("\n")] if arguments.sentences else []
    answers = sorted(arguments.answers.glob("*.[jJ][sS][oO][nN]")) if arguments.answers else []
    if arguments.answers and not answers:
        raise InputError(f"{arguments.answers}: there is no *.json file here; name the folder of the listeners' files")
    material = read_material(arguments.corpus, arguments.reference or settings.corpus.reference, settings)
    corpus = material.corpus
    list_problems(corpus.warnings, corpus.skipped)
    output = arguments.output or corpus.root.with_name(f"{corpus.root.name}-reproduced")
    records, left_out = [], []
    for outcome in reproduce(material, experiments, output, settings, list(filter(None, sentences)), answers):
        if outcome.record is None:
            left_out.append(f"{outcome.name}: {outcome.cause}")
            continue
        records.append(outcome.record)
        if not arguments.json:
            show(outcome.markdown)
    if not records:
        raise InputError(f"{arguments.corpus}: no table can be made" + "".join(f"\n  {line}" for line in left_out))
    if arguments.json:
        show(json.dumps(records, indent=1))
    for cause in left_out:
        log.warning("left out: %s", cause)
    log.info("%d made, %d left out; see %s", len(records), len(left_out), output)
    return SOME_SKIPPED if left_out or corpus.skipped else DONE
