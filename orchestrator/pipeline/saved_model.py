"""OUT/model: plain text that HTK and people can read, and that runs no code when it is loaded."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.corpus.phones import PhoneClass, PhoneSet
from orchestrator.errors import InputError
from orchestrator.formats.htk_models import format_models, htk_names, parse_models
from orchestrator.formats.text import read_text
from orchestrator.models import Trained
from orchestrator.settings.root import Settings
from orchestrator.version import __version__

MODEL_FORMAT = 1
_INDEX, _MODELS, _LIST, _ARRAYS, _LEXICON = "model.json", "models.mmf", "models.list", "arrays.json", "lexicon.txt"
# What decides how transcripts become units and how they are aligned. The rest belongs to each run.
_KEPT = {"format_version": True, "recipe": True, "training": True, "corpus": {"language", "letters"}}


@dataclass(frozen=True, slots=True)
class SavedModel:
    trained: Trained
    phone_set: PhoneSet
    settings: Settings
    lexicon: Path | None


def model_files(
    trained: Trained, phone_set: PhoneSet, settings: Settings, lexicon: str | None
) -> Iterator[tuple[str, bytes]]:
    names = htk_names(trained.models.hmms)
    index = {
        "format_version": MODEL_FORMAT,
        "autoseg_htk": __version__,
        "settings": settings.model_dump(mode="json", include=_KEPT),  # type: ignore[arg-type]
        "alphabet": phone_set.alphabet,
        "phone_classes": phone_set.overrides,
        "phone_map": {name: unit for unit, name in names.items()},
    }
    texts = {
        _INDEX: json.dumps(index, indent=1, ensure_ascii=False) + "\n",
        _MODELS: format_models(trained.models),
        _LIST: "".join(f"{name}\n" for name in names.values()),
        _ARRAYS: json.dumps({name: array.tolist() for name, array in trained.arrays.items()}) + "\n",
        _LEXICON: lexicon,
    }
    return ((f"model/{name}", text.encode(errors="backslashreplace")) for name, text in texts.items() if text)


def existing_files(folder: Path) -> list[Path]:
    return [file for name in (_INDEX, _MODELS, _LIST, _ARRAYS, _LEXICON) if (file := folder / name).is_file()]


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
    lexicon = folder / _LEXICON
    return SavedModel(Trained(models, arrays), phone_set, settings, lexicon if lexicon.is_file() else None)


def _phone_set(index: dict[str, Any]) -> PhoneSet:
    overrides = tuple((str(symbol), PhoneClass(kind), voiced) for symbol, kind, voiced in index["phone_classes"])
    phone_set = PhoneSet(index["alphabet"], overrides)
    phone_set.describe("a")
    return phone_set
