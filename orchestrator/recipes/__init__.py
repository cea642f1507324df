"""Methods of training and segmentation. Each reads like its paper's block diagram, and runs on either engine."""

import importlib
from typing import Protocol, cast

from orchestrator.engines.context import Context
from orchestrator.search.units import Alignments
from orchestrator.training.acoustic import Acoustic


class Recipe(Protocol):
    """A module of this package, named as the recipe is."""

    def train(self, context: Context) -> Acoustic: ...

    def segment(self, context: Context, acoustic: Acoustic) -> Alignments:
        """Uses nothing of the training but `acoustic`, so saved models give the same result as fresh ones."""


def find_recipe(name: str) -> Recipe:
    return cast(Recipe, importlib.import_module(f"{__name__}.{name.replace('-', '_')}"))
