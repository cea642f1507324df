"""OUT/model: plain text that HTK and people can read, and that runs no code when it is loaded."""

import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from orchestrator.checks.baseline import MismatchStats
from orchestrator.checks.parameters import EDGE_LIMIT
from orchestrator.core.arrays import Floats
from orchestrator.core.errors import AutosegError, InputError, UsageError
from orchestrator.core.files import write_atomically
from orchestrator.core.fingerprints import fingerprint
from orchestrator.corpus.lexicon_files import read_lexicon
from orchestrator.corpus.records import LexiconText
from orchestrator.formats.htk_models import format_models, htk_names, parse_models
from orchestrator.formats.text import read_text
from orchestrator.frontend.channels import Channel, FrontEnd
from orchestrator.frontend.parameters import DIMENSIONS
from orchestrator.hmm.models import Models, PhoneModels
from orchestrator.language.phones import PhoneClass, PhoneSet
from orchestrator.search.grammar import Priors
from orchestrator.settings.root import Settings
from orchestrator.training.acoustic import Acoustic, Lender
from orchestrator.version import __version__

if TYPE_CHECKING:
    from orchestrator.refinement.refiner import Refiner

MODEL_FORMAT = 3
_INDEX, _MODELS, _LIST, _ARRAYS, _LEXICON = "model.json", "models.mmf", "models.list", "arrays.json", "lexicon.txt"
_RULES, _SPEAKERS = "rules.tsv", "speakers"
_REFINER = ("refinement.json", "refinement.npz")
# What decides how transcripts become units and how they are aligned. The rest belongs to each run.
_KEPT = {"format_version": True, "recipe": True, "training": True, "corpus": {"language", "letters", "word_marks"}}


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    """All that aligning needs."""

    acoustic: Acoustic
    phone_set: PhoneSet
    settings: Settings
    lexicon: LexiconText | None = None
    phrasing: PhoneModels | None = None
    refiner: "Refiner | None" = None
    """What was learned from corrected files. Its libraries are slow to load, so they are imported only for one."""
    adapted: Acoustic | None = None
    """For the channels of a corpus that `acoustic` does not know. Never saved."""
    borrowed: Mapping[str, str | None] = field(default_factory=dict)
    """The phones of a corpus that the saved models lacked, each with its nearest. Never saved."""
    rules: LexiconText | None = None
    """For spelling. Once they are loaded, the settings name their file."""
    speakers: Mapping[str, Acoustic] = field(default_factory=dict)
    """Those who came after training, each with models that were adapted to them alone."""

    @property
    def builtin(self) -> bool:
        """Whether these are the starter models, or a copy: they alone know no speaker."""
        front_end = self.acoustic.front_end
        return front_end is not None and front_end.version > 1 and not front_end.channels

    @property
    def spelling(self) -> PhoneSet | None:
        """The phone set to prefer when reading a corpus. The starter models fit any."""
        return None if self.builtin else self.phone_set

    @property
    def lender(self) -> Lender:
        return self.acoustic, self.phone_set

    def key(self) -> str:
        """A fingerprint of all that is saved, but for the settings."""
        learned = self.refiner and model_files(self)[_REFINER[0]]
        lexicon = self.lexicon and self.lexicon.text
        return fingerprint(self.acoustic, self.phone_set, lexicon, self.phrasing, learned, self.speakers)

    def settings_for(self, wanted: Settings) -> Settings:
        """The user's settings, with the recipe, the training and, unless they name their own, the spelling of ours."""
        own = wanted.corpus.language or wanted.corpus.letters or wanted.corpus.rules
        spelling = wanted.corpus if own else self.settings.corpus
        marks = wanted.corpus.word_marks or self.settings.corpus.word_marks
        kept = {
            "language": spelling.language,
            "letters": spelling.letters,
            "rules": spelling.rules,
            "word_marks": marks,
        }
        reading = wanted.corpus.model_copy(update=kept)
        enhance = wanted.training.enhance and self.settings.training.enhance
        ours = {
            "recipe": self.settings.recipe,
            "training": self.settings.training.model_copy(update={"enhance": enhance}),
        }
        return wanted.model_copy(update={**ours, "corpus": reading})


def model_files(model: Model) -> dict[str, bytes]:
    """By their names in the model's folder."""
    models, phone_set, settings = model.acoustic.models, model.phone_set, model.settings
    names = htk_names(models.hmms)
    index = {
        "format_version": MODEL_FORMAT,
        "autoseg_htk": __version__,
        "settings": settings.model_dump(mode="json", include=_KEPT),  # type: ignore[arg-type]
        "alphabet": phone_set.alphabet,
        "g2p_version": phone_set.g2p_version,
        "phone_classes": phone_set.overrides,
        "phone_map": {name: unit for unit, name in names.items()},
    }
    texts = {
        _INDEX: json.dumps(index, indent=1, ensure_ascii=False) + "\n",
        _MODELS: format_models(models),
        _LIST: "".join(f"{name}\n" for name in names.values()),
        _ARRAYS: json.dumps({name: array.tolist() for name, array in arrays_of(model).items()}) + "\n",
        _LEXICON: model.lexicon and model.lexicon.text,
        _RULES: model.rules and model.rules.text,
    }
    files = {name: text.encode(errors="backslashreplace") for name, text in texts.items() if text}
    if model.refiner:
        from orchestrator.refinement.saved import refiner_files

        files |= {Path(name).name: data for name, data in refiner_files(model.refiner).items()}
    for speaker, acoustic in model.speakers.items():
        files |= speaker_files(model, speaker, acoustic)
    return files


def speaker_files(model: Model, speaker: str, acoustic: Acoustic) -> dict[str, bytes]:
    """A model's folder inside the model's folder. Its channels have the speaker's name."""
    title = f"{re.sub('[^a-z0-9]+', '-', speaker.lower())[:40]}-{zlib.crc32(speaker.encode(errors='replace')):08x}"
    own = model_files(Model(acoustic, model.phone_set, model.settings))
    # The index comes last, and shows that the rest is there.
    return {f"{_SPEAKERS}/{title}/{name}": own[name] for name in sorted(own, key=_INDEX.__eq__)}


def save_model(model: Model, folder: Path) -> None:
    """Into a new folder, or in place of the model that is there."""
    files = model_files(model)
    try:
        if not (folder / _INDEX).is_file() and (found := _existing_files(folder)):
            raise UsageError(f"{found[0]}: this is not part of a model, and would be replaced; choose another folder")
        for name, data in files.items():
            write_atomically(folder / name, data)
        for file in _existing_files(folder):
            if file.relative_to(folder).as_posix() not in files:
                file.unlink()
    except OSError as error:
        raise AutosegError(f"{error.filename}: cannot be written ({error.strerror}); choose another folder") from error


def _existing_files(folder: Path) -> list[Path]:
    names = (_INDEX, _MODELS, _LIST, _ARRAYS, _LEXICON, _RULES, *_REFINER)
    return [
        file for own in (folder, *folder.glob(f"{_SPEAKERS}/*")) for name in names if (file := own / name).is_file()
    ]


def has_model(folder: Path) -> bool:
    return (folder / _INDEX).is_file()


def remove_model(folder: Path) -> None:
    for file in _existing_files(folder):
        file.unlink()


def load_model(folder: Path) -> Model:
    """`folder` is OUT/model, or OUT."""
    if not (folder / _INDEX).is_file():
        if not (folder / "model" / _INDEX).is_file():
            raise InputError(f"{folder}: no {_INDEX} here; pass the `model` folder that `segment` wrote")
        folder /= "model"
    file = folder / _INDEX
    try:
        index = json.loads(read_text(file))
        if index["format_version"] > MODEL_FORMAT:
            raise InputError(f"{file}: made by a newer autoseg-htk (model format {index['format_version']}); upgrade")
        settings, phone_set = Settings.model_validate(index["settings"]), _phone_set(index)
        units = {str(name): str(unit) for name, unit in index["phone_map"].items()}
        file = folder / _ARRAYS
        arrays = {name: np.array(values, float) for name, values in json.loads(read_text(file)).items()}
        file = folder / _MODELS
        models = parse_models(read_text(file), units)
        if len(models.hmms) != len(units):
            raise ValueError("some models are missing")
        file = folder / _ARRAYS
        model = model_from(models, arrays, phone_set, settings)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).splitlines()[0]
        raise InputError(f"{file}: damaged ({cause}); restore it, or run `segment` again") from error
    lexicon = read_lexicon(folder / _LEXICON) if (folder / _LEXICON).is_file() else None
    if (folder / _RULES).is_file():
        reading = settings.corpus.model_copy(update={"rules": folder / _RULES})
        model = replace(
            model, rules=read_lexicon(folder / _RULES), settings=settings.model_copy(update={"corpus": reading})
        )
    refiner = None
    if any((folder / name).exists() for name in _REFINER):
        from orchestrator.refinement.saved import load_refiner

        refiner = load_refiner(folder)
    adapted = (load_model(index.parent).acoustic for index in sorted(folder.glob(f"{_SPEAKERS}/*/{_INDEX}")))
    speakers = {own.front_end.channels[0].speaker: own for own in adapted if own.front_end and own.front_end.channels}
    return replace(model, lexicon=lexicon, refiner=refiner, speakers=speakers)


def arrays_of(model: Model) -> dict[str, Floats]:
    """All but the HMMs, under the keys of arrays.json."""
    acoustic, arrays = model.acoustic, dict[str, Any]()
    if (front_end := acoustic.front_end) and acoustic.baseline:
        arrays |= {"moments": front_end.typical, "misfit": acoustic.baseline[: 1 + front_end.version]}
        arrays |= {"edge limit": [acoustic.baseline.edge_limit]} if acoustic.baseline.edge_limit != EDGE_LIMIT else {}
    if acoustic.closures_given is not None:
        arrays["closures given" if front_end else "closures written"] = [acoustic.closures_given]
    if priors := acoustic.priors:
        arrays |= {"odds": priors[:3], **{f"variant {key}": [weight] for key, weight in priors.variants}}
        arrays |= {f"drop {key}": [weight] for key, weight in priors.drops}
        arrays |= {f"share {key}": [share] for key, share in priors.shares}
    for number, c in enumerate(front_end.channels if front_end else ()):
        row = [*c.snr_and_reverberation, c.reach, *c.raw_cmvn_stats.flat, *c.stats.flat]
        arrays[f"channel {number} {c.speaker}"] = row
    arrays |= {f"phrasing 1 {p}": table for p, table in (model.phrasing.tables() if model.phrasing else {}).items()}
    return {key: np.array(values, float) for key, values in arrays.items()}


def model_from(models: Models, arrays: Mapping[str, Floats], phone_set: PhoneSet, settings: Settings) -> Model:
    """Undo `arrays_of`. Raises KeyError or ValueError if an array is missing or damaged."""

    def checked(key: str, *shape: int) -> Floats:
        if arrays[key].shape != shape or not np.isfinite(arrays[key]).all():
            raise ValueError(f"{key!r} has wrong values")
        return arrays[key]

    def under(prefix: str, *shape: int) -> dict[str, Floats]:
        return {key.removeprefix(prefix): checked(key, *shape) for key in arrays if key.startswith(prefix)}

    given = [bool(flag[0]) for flag in under("closures ", 1).values()]
    acoustic, channels = Acoustic(models, closures_given=given[0] if given else None), []
    for key, row in under("channel ", 3 + 4 * DIMENSIONS).items():
        (snr, tail, reach), (raw, stats) = row[:3].tolist(), row[3:].reshape(2, 2, -1)
        if min(raw[1].min(), stats[1].min()) <= 0:
            raise ValueError(f"'channel {key}' has wrong values")
        channels.append(Channel(key.partition(" ")[2], (snr, tail), raw, reach, stats))
    if settings.recipe == "precise":
        front_end = FrontEnd(checked("moments", 2, DIMENSIONS), tuple(channels), version=2 if given else 1)
        baseline = MismatchStats(*checked("misfit", 1 + front_end.version).tolist())
        baseline = (
            baseline._replace(edge_limit=float(checked("edge limit", 1)[0])) if "edge limit" in arrays else baseline
        )
        acoustic = replace(acoustic, front_end=front_end, baseline=baseline)
    if "closures given" in arrays:
        pause, punctuated, unreleased = checked("odds", 3).tolist()
        tables = (tuple((k, float(w[0])) for k, w in under(p, 1).items()) for p in ("variant ", "drop ", "share "))
        acoustic = replace(acoustic, priors=Priors(pause, punctuated, unreleased, *tables))
    phrasing = under("phrasing 1 ", 3, 53)
    return Model(acoustic, phone_set, settings, None, PhoneModels.of(phrasing) if phrasing else None)


def _phone_set(index: dict[str, Any]) -> PhoneSet:
    overrides = tuple((str(symbol), PhoneClass(kind), voiced) for symbol, kind, voiced in index["phone_classes"])
    phone_set = PhoneSet(index["alphabet"], overrides, int(index.get("g2p_version", 1)))
    phone_set.describe("a")
    return phone_set
