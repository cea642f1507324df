"""Phone, syllable and word boundaries from speech and transcripts.

The names in `__all__` are the public API. Modules below this package may change in any release.
"""

import importlib
from typing import TYPE_CHECKING, Any

from orchestrator.errors import AutosegError
from orchestrator.version import __version__

if TYPE_CHECKING:
    from orchestrator.api import align, segment
    from orchestrator.evaluation.records import Evaluation
    from orchestrator.evaluation.scoring import evaluate
    from orchestrator.pipeline.record import Result
    from orchestrator.settings.root import Settings

__all__ = ["AutosegError", "Evaluation", "Result", "Settings", "__version__", "align", "evaluate", "segment"]
# Imported on first use, so that the command's --help answers at once.
_HOMES = {
    "align": "api",
    "segment": "api",
    "evaluate": "evaluation.scoring",
    "Evaluation": "evaluation.records",
    "Result": "pipeline.record",
    "Settings": "settings.root",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
