"""Refinement models on disk: JSON and NumPy's plain arrays, so that loading runs no code."""

import dataclasses
import hashlib
import io
import json
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.errors import InputError
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SECOND, ms_to_ticks
from orchestrator.formats.text import read_bytes, read_text
from orchestrator.language.phones import PhoneSet
from orchestrator.refinement.auto import AutoModel
from orchestrator.refinement.boundary_hmm import BoundaryHmm
from orchestrator.refinement.evidence import ComponentModels
from orchestrator.refinement.examples import cut_passages
from orchestrator.refinement.fades import Fade
from orchestrator.refinement.gain import Gain, Stratum
from orchestrator.refinement.offsets import Spread
from orchestrator.refinement.prototypes import Prototypes
from orchestrator.refinement.questions import by_first_letter
from orchestrator.refinement.reach import Reach
from orchestrator.refinement.refiner import MODELS, Refiner
from orchestrator.refinement.scorer import Scorer
from orchestrator.refinement.super_vectors import SuperVectorModel
from orchestrator.refinement.trajectory import TrajectoryModel
from orchestrator.refinement.tree import TiedGaussians
from orchestrator.settings.refine import RefineSettings
from orchestrator.version import __version__

REFINEMENT_FORMAT = 2
_INDEX, _ARRAYS = "refinement.json", "refinement.npz"
_LARGEST = 1 << 30
# The stored layout: each record's keys, in the order of its fields. Renaming a field must not change the key.
_KEYS: dict[type, tuple[str, ...]] = {
    AutoModel: ("prototypes", "scorers", "witnesses", "weights", "gain", "reach"),
    Reach: ("nodes", "shifts", "widths", "spreads"),
    Fade: ("side", "column", "level", "misses"),
    ComponentModels: ("offsets", "gmm", "hmm", "course", "lengths", "fades"),
    TrajectoryModel: ("prototypes",),
    Prototypes: ("whitening", "weights"),
    Scorer: ("first", "second", "steering"),
    Spread: ("weights",),
    SuperVectorModel: ("gaussians",),
    BoundaryHmm: ("states", "log_moves"),
    TiedGaussians: ("nodes", "log_weights", "means", "variances"),
    Gain: ("boundaries", "before", "after", "worthwhile", "left_alone", "margins", "strata"),
    Stratum: ("least_move", "before", "after", "margins"),
}


def refiner_files(refiner: Refiner) -> dict[str, bytes]:
    """By their paths in OUT."""
    arrays: dict[str, Any] = {}
    model, packed = _encode(refiner.model, arrays), io.BytesIO()
    np.savez(packed, **arrays)
    index = {
        "format_version": REFINEMENT_FORMAT,
        "autoseg_htk": __version__,
        "settings": refiner.settings.model_dump(mode="json", exclude={"reference_tier"}),
        "arrays_sha256": hashlib.sha256(packed.getvalue()).hexdigest(),
        "questions": refiner.questions,
        "model": model,
    }
    return {f"model/{_INDEX}": json.dumps(index, indent=1).encode() + b"\n", f"model/{_ARRAYS}": packed.getvalue()}


def load_refiner(folder: Path) -> Refiner:
    """`folder` is OUT/model, or OUT."""
    file = next((f for f in (folder / _INDEX, folder / "model" / _INDEX) if f.is_file()), None)
    if file is None:
        raise InputError(f"{folder}: no {_INDEX} here; pass the `model` folder that `refine` wrote")
    text = read_text(file)
    try:
        index = json.loads(text)
        if (version := index["format_version"]) > REFINEMENT_FORMAT:
            raise InputError(f"{file}: made by a newer autoseg-htk (refinement format {version}); upgrade")
        settings = RefineSettings.model_validate(index["settings"])
        arrays = _read_arrays(file.parent, index["arrays_sha256"])
        if version == 1:
            _upgrade(index, arrays, settings)
        model = _decode(index["model"], MODELS[settings.method], arrays)
        refiner = Refiner(settings, tuple(map(str, index["questions"])), model)
        _try_out(refiner)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, BadZipFile) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).partition("\n")[0]
        raise InputError(f"{file}: damaged ({cause}); restore it, or run `refine` with --reference again") from error
    return refiner


def _upgrade(index: dict[str, Any], arrays: dict[str, NDArray[Any]], settings: RefineSettings) -> None:
    """Format 1 had one reach for all boundaries, no fades, and the weights of abrupt boundaries at pauses too."""
    index["questions"] = list(map(by_first_letter, index["questions"]))
    if settings.method == "auto":
        model = index["model"]
        model["reach"] = _encode(Reach.fixed(ms_to_ticks(settings.reach)), arrays)
        model["witnesses"]["fades"], model["gain"]["margins"], model["gain"]["strata"] = [], [], []
        arrays[model["weights"]] = np.insert(arrays[model["weights"]][[0, 1, 0]], -1, 0, axis=1)


def _read_arrays(folder: Path, digest: str) -> dict[str, NDArray[Any]]:
    try:
        data = read_bytes(folder / _ARRAYS, limit=_LARGEST)
    except InputError as error:
        raise InputError(f"{folder / _ARRAYS}: {error}") from None
    if hashlib.sha256(data).hexdigest() != digest:
        raise ValueError(f"{_ARRAYS} does not belong to it")
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        if sum(member.file_size for member in arrays.zip.infolist()) > _LARGEST:
            raise ValueError(f"unpacked, {_ARRAYS} is too large")
        return dict(arrays)


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        arrays[name := f"a{len(arrays)}"] = value
        return name
    if dataclasses.is_dataclass(value):
        fields = zip(_KEYS[type(value)], dataclasses.fields(value), strict=True)
        return {key: _encode(getattr(value, field.name), arrays) for key, field in fields}
    return [_encode(item, arrays) for item in value] if isinstance(value, tuple) else value


def _decode(value: Any, kind: Any, arrays: dict[str, NDArray[Any]]) -> Any:
    """The types come from our own records, never from the file."""
    if kind in _KEYS:
        fields = zip(_KEYS[kind], get_type_hints(kind).values(), strict=True)
        return kind(*(_decode(value[key], hint, arrays) for key, hint in fields))
    if get_origin(kind) is tuple:
        return tuple(_decode(item, get_args(kind)[0], arrays) for item in value)
    return kind(value) if kind in (bool, int, float, str) else arrays[value]


def _try_out(refiner: Refiner) -> None:
    """Parts that do not fit each other fail here, and not halfway through a corpus."""
    silence, edges = PhoneSet("ipa").describe(""), np.array([0, 1, 2]) * TICKS_PER_SECOND // 2
    refiner.place(next(cut_passages(np.zeros(SAMPLE_RATE, np.int16), edges, [(silence, silence)])))
    if isinstance(refiner.model, AutoModel):
        refiner.model.gain.given(np.zeros(1, np.int64))
