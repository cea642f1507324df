"""The starter models: HMMs for phones of the IPA, which `scripts/make_starter.py` makes for the package."""

from dataclasses import replace
from functools import cache
from importlib.resources import files

import numpy as np

from orchestrator.core.errors import UsageError
from orchestrator.engines.cached import restore_models
from orchestrator.language.phones import PhoneSet
from orchestrator.runtime.saved_model import Model, model_from
from orchestrator.settings.root import Settings

STARTER_FORMAT = 1
STARTER_PHONES = PhoneSet("ipa")
ARRAY = "array "


@cache
def load_starter() -> Model:
    with (files("orchestrator") / "data/starter.npz").open("rb") as file, np.load(file, allow_pickle=False) as packed:
        stored = {name: array.astype(float) if array.dtype.kind == "f" else array for name, array in packed.items()}
    arrays = {name.removeprefix(ARRAY): array for name, array in stored.items() if name.startswith(ARRAY)}
    return model_from(restore_models(stored), arrays, STARTER_PHONES, Settings())


def builtin_model(settings: Settings) -> Model:
    if not uses_starter(settings):
        raise UsageError("the built-in models are for the recipe `precise` with `starter_models`; pass --model")
    return replace(load_starter(), settings=settings)


def uses_starter(settings: Settings) -> bool:
    return settings.recipe == "precise" and settings.training.starter_models
