"""A forced aligner: phone, syllable and word boundaries from speech and transcripts.

The names in `__all__` are the public API. Modules below this package may change in any release.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

from orchestrator.core.errors import AutosegError
from orchestrator.version import __version__

if TYPE_CHECKING:
    from orchestrator.aligned import Aligned, Interval
    from orchestrator.aligner import Aligner
    from orchestrator.api import align, refine, segment, validate
    from orchestrator.evaluation.records import Evaluation
    from orchestrator.evaluation.scoring import evaluate
    from orchestrator.runtime.record import Result
    from orchestrator.settings.root import Settings
    from orchestrator.workflows.validate import Validation

# onnxruntime, which the extras `ar` and `ja` load, reports to its maker unless this is set before it starts.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__all__ = [
    "Aligned",
    "Aligner",
    "AutosegError",
    "Evaluation",
    "Interval",
    "Result",
    "Settings",
    "Validation",
    "__version__",
    "align",
    "evaluate",
    "refine",
    "segment",
    "validate",
]
# Imported on first use, so that the command's --help answers at once.
_HOMES = {
    **dict.fromkeys(("Aligned", "Interval"), "aligned"),
    **dict.fromkeys(("align", "refine", "segment", "validate"), "api"),
    "Aligner": "aligner",
    "Evaluation": "evaluation.records",
    "evaluate": "evaluation.scoring",
    "Result": "runtime.record",
    "Settings": "settings.root",
    "Validation": "workflows.validate",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
