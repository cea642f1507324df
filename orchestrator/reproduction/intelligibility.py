"""Shanmugam and Murthy's table 2, with a speech recogniser in place of their listeners."""

import hashlib
import io
import logging
from collections.abc import Mapping

import soundfile

from orchestrator.core.arrays import Floats, Samples
from orchestrator.core.cache import cached
from orchestrator.core.errors import UsageError
from orchestrator.corpus.audio import read_samples
from orchestrator.formats.tables import format_rows
from orchestrator.reproduction.context import ExperimentContext
from orchestrator.reproduction.records import Row, Table, UnfitCorpusError
from orchestrator.reproduction.verdicts import Bootstrap, Effect, interval, judge
from orchestrator.reproduction.voices import PUBLISHED_ON, VOICES, require_tools, speak
from orchestrator.voices.scoring import distortion, word_errors

log = logging.getLogger(__name__)
_RECOGNISER = "openai/whisper-base"
_PUBLISHED = dict(zip(VOICES, (11.11, 7.07, 4.04, 1.01), strict=False))
_COLUMNS = ("WER, unpredictable", "from", "to", "WER, held-out", "from", "to", "MCD", "from", "to")


def word_error_table(experiment: ExperimentContext) -> Table:
    from orchestrator.found.recogniser import open_recogniser

    settings, folder = experiment.base.settings.corpus, experiment.listening.folder / "heard"
    require_tools()
    try:
        recogniser = open_recogniser(model := settings.transcribe or _RECOGNISER)
    except UsageError:
        raise UnfitCorpusError(
            "its recogniser needs the extra `voice` (`pip install '.[voice]'` in the clone)"
        ) from None
    said, language = speak(experiment), settings.language or (None if experiment.listening.sentences else "en")

    def hear(samples: Samples) -> str:
        file = folder / hashlib.sha256(f"{model} {language}".encode() + samples.tobytes()).hexdigest()[:20]
        return cached(file, lambda: recogniser.transcribe(samples, language), str.encode, bytes.decode)[0]

    def error_rate(texts: Mapping[str, str], keys: list[str]) -> Floats:
        return Bootstrap(keys).ratio({key: word_errors(said.texts[key], texts[key]) for key in keys})

    log.info("recognising what the voices say")
    held, heard, figures = list(said.natural), {}, {}
    unpredictable = [key for key in said.texts if key not in held]
    for voice in VOICES:
        speech = said.speech[voice]
        heard[voice] = {key: hear(soundfile.read(io.BytesIO(own.wav), dtype="int16")[0]) for key, own in speech.items()}
        apart = Bootstrap(held).ratio({key: distortion(said.natural[key][1], speech[key].mgc) for key in held}, 1)
        figures[voice] = error_rate(heard[voice], unpredictable), error_rate(heard[voice], held), apart
    own = {key: hear(read_samples(u.recording, u.start, u.end)) for key, (u, _) in said.natural.items()}
    rows = [
        Row(f"{units}s, {name} segmentation", _cells(*figures[units, name]), [_PUBLISHED.get((units, name))])
        for units, name in VOICES
    ]

    def change(units: str, name: str, column: int = 0) -> Effect:
        label = f"{units}s" if name == "hybrid" else _COLUMNS[3 * column]
        return Effect(label, figures[units, name][column] - figures[units, "HMM"][column], below=0)

    lines = [("-".join(voice), key, said.texts[key], text) for voice in VOICES for key, text in heard[voice].items()]
    return Table(
        title="Shanmugam and Murthy, table 2: word errors in the voices' speech",
        measure=f"Word error rates in per cent, on {len(unpredictable)} semantically unpredictable and {len(held)} "
        "held-out sentences, and the mel-cepstral distortion of the latter in dB, each with its 95% interval. "
        f"**The words are those of the speech recogniser {model}, a stand-in for the paper's listeners.**",
        published_on=PUBLISHED_ON,
        sample=said.sample,
        heading="Voice",
        columns=_COLUMNS,
        rows=[*rows, Row("the speaker", [None] * 3 + _cells(error_rate(own, held)))],
        findings=(
            judge(
                "The hybrid segmentation gives fewer word errors.",
                change("syllable", "hybrid"),
                change("phone", "hybrid"),
            ),
            judge(
                "Phones give fewer than syllables.",
                *(Effect(n, figures["phone", n][0] - figures["syllable", n][0], below=0) for n in ("HMM", "hybrid")),
            ),
            judge("Not the paper's: our default segmentation gives fewer than the HMM's.", change("phone", "default")),
            judge("Not the paper's: it gives less distortion.", change("phone", "default", 2)),
        ),
        files={f"audio/{'-'.join(v)}/{key}.wav": own.wav for v in VOICES for key, own in said.speech[v].items()}
        | {"heard.csv": format_rows([("voice", "sentence", "text", "heard"), *lines]).encode()},
    )


def _cells(*figures: Floats) -> list[float | None]:
    return [value for figure in figures for value in (float(figure[0]), *interval(figure))]
