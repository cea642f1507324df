"""OUT/model: plain text that HTK and people can read, and that runs no code when it is loaded."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from orchestrator.core.errors import AutosegError, InputError, UsageError
from orchestrator.core.files import write_atomically
from orchestrator.corpus.lexicon_files import read_lexicon
from orchestrator.corpus.records import LexiconText
from orchestrator.formats.htk_models import format_models, htk_names, parse_models
from orchestrator.formats.text import read_text
from orchestrator.hmm.models import Trained
from orchestrator.language.phones import PhoneClass, PhoneSet
from orchestrator.settings.root import Settings
from orchestrator.training.starter import STARTER_PHONES, load_starter
from orchestrator.version import __version__

if TYPE_CHECKING:
    from orchestrator.refinement.refiner import Refiner

MODEL_FORMAT = 2
_INDEX, _MODELS, _LIST, _ARRAYS, _LEXICON = "model.json", "models.mmf", "models.list", "arrays.json", "lexicon.txt"
_REFINER = ("refinement.json", "refinement.npz")
# What decides how transcripts become units and how they are aligned. The rest belongs to each run.
_KEPT = {"format_version": True, "recipe": True, "training": True, "corpus": {"language", "letters", "word_marks"}}


@dataclass(frozen=True, slots=True)
class SavedModel:
    trained: Trained
    phone_set: PhoneSet
    settings: Settings
    lexicon: LexiconText | None
    refiner: "Refiner | None" = None
    """What was learned from corrected files. Its libraries are slow to load, so they are imported only for one."""

    def settings_for(self, wanted: Settings) -> Settings:
        """The user's settings, with the recipe, the training and, unless they name their own, the spelling of ours."""
        spelling = wanted.corpus if wanted.corpus.language or wanted.corpus.letters else self.settings.corpus
        marks = wanted.corpus.word_marks or self.settings.corpus.word_marks
        kept = {"language": spelling.language, "letters": spelling.letters, "word_marks": marks}
        reading = wanted.corpus.model_copy(update=kept)
        enhance = wanted.training.enhance and self.settings.training.enhance
        ours = {
            "recipe": self.settings.recipe,
            "training": self.settings.training.model_copy(update={"enhance": enhance}),
        }
        return wanted.model_copy(update={**ours, "corpus": reading})


def builtin_model(settings: Settings) -> SavedModel:
    """The starter models, which fit any alphabet."""
    if settings.recipe != "precise" or not settings.training.starter_models:
        raise UsageError("the built-in models are for the recipe `precise` with `starter_models`; pass --model")
    return SavedModel(load_starter(), STARTER_PHONES, settings, None)


def model_files(model: SavedModel) -> dict[str, bytes]:
    """By their names in the model's folder."""
    trained, phone_set, settings = model.trained, model.phone_set, model.settings
    names = htk_names(trained.models.hmms)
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
        _MODELS: format_models(trained.models),
        _LIST: "".join(f"{name}\n" for name in names.values()),
        _ARRAYS: json.dumps({name: array.tolist() for name, array in trained.arrays.items()}) + "\n",
        _LEXICON: model.lexicon and model.lexicon.text,
    }
    files = {name: text.encode(errors="backslashreplace") for name, text in texts.items() if text}
    if model.refiner:
        from orchestrator.refinement.saved import refiner_files

        files |= {Path(name).name: data for name, data in refiner_files(model.refiner).items()}
    return files


def save_model(model: SavedModel, folder: Path) -> None:
    """Into a new folder, or in place of the model that is there."""
    files = model_files(model)
    try:
        if not (folder / _INDEX).is_file() and (found := existing_files(folder)):
            raise UsageError(f"{found[0]}: this is not part of a model, and would be replaced; choose another folder")
        for name, data in files.items():
            write_atomically(folder / name, data)
        for file in existing_files(folder):
            if file.name not in files:
                file.unlink()
    except OSError as error:
        raise AutosegError(f"{error.filename}: cannot be written ({error.strerror}); choose another folder") from error


def existing_files(folder: Path) -> list[Path]:
    names = (_INDEX, _MODELS, _LIST, _ARRAYS, _LEXICON, *_REFINER)
    return [file for name in names if (file := folder / name).is_file()]


def load_model(folder: Path) -> SavedModel:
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
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).splitlines()[0]
        raise InputError(f"{file}: damaged ({cause}); restore it, or run `segment` again") from error
    lexicon = read_lexicon(folder / _LEXICON) if (folder / _LEXICON).is_file() else None
    refiner = None
    if any((folder / name).exists() for name in _REFINER):
        from orchestrator.refinement.saved import load_refiner

        refiner = load_refiner(folder)
    return SavedModel(Trained(models, arrays), phone_set, settings, lexicon, refiner)


def _phone_set(index: dict[str, Any]) -> PhoneSet:
    overrides = tuple((str(symbol), PhoneClass(kind), voiced) for symbol, kind, voiced in index["phone_classes"])
    phone_set = PhoneSet(index["alphabet"], overrides, int(index.get("g2p_version", 1)))
    phone_set.describe("a")
    return phone_set
