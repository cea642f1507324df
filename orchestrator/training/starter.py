"""The starter models: HMMs for phones of the IPA, which `scripts/make_starter.py` makes for the package."""

from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from orchestrator.engines.cached import restore_models, store_models
from orchestrator.hmm.models import Trained
from orchestrator.language.phones import PhoneSet

STARTER_FORMAT = 1
STARTER_PHONES = PhoneSet("ipa")
_ARRAY = "array "
CLOSURES_GIVEN = "closures given"


@cache
def load_starter() -> Trained:
    with (files("orchestrator") / "data/starter.npz").open("rb") as file, np.load(file, allow_pickle=False) as packed:
        stored = {name: array.astype(float) if array.dtype.kind == "f" else array for name, array in packed.items()}
    arrays = {name.removeprefix(_ARRAY): array for name, array in stored.items() if name.startswith(_ARRAY)}
    return Trained(restore_models(stored), arrays)


def shares_starter_features(trained: Trained) -> bool:
    """Models of format 1 and of other recipes do not. They get their own front end, and are not adapted."""
    return CLOSURES_GIVEN in trained.arrays


def write_starter(trained: Trained, path: Path) -> None:
    stored = {**store_models(trained.models), **{_ARRAY + name: array for name, array in trained.arrays.items()}}
    single = {name: array.astype(np.float32) if array.dtype.kind == "f" else array for name, array in stored.items()}
    np.savez_compressed(path, allow_pickle=False, format_version=STARTER_FORMAT, **single)
