"""A forced aligner: phone, syllable and word boundaries from speech and transcripts.

This is the public API of the package `orchestrator`, under the project's own name.
"""

from orchestrator import (
    Aligned,
    Aligner,
    AutosegError,
    Evaluation,
    Interval,
    Result,
    Settings,
    Validation,
    __version__,
    align,
    evaluate,
    refine,
    segment,
    validate,
)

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
