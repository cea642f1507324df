"""Which settings have no effect on a command, so that none is ignored in silence."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from orchestrator.settings.root import Settings

_ONLY_FOR_ALIGNING = ("recipe", "training", "phrasing", "split_plosives", "every_word", "corpus.lexicon", "corpus.lang")


def idle_settings(
    given: Settings, used: Settings, command: Literal["segment", "align", "refine", "Aligner"], *, flat: bool = False
) -> list[str]:
    """A warning, if any `given` setting is not its default and has no effect.

    `used` are the settings once a saved model's have been laid over them. `flat` says that a flat start was made.
    """
    trains, aligns, writes = command == "segment", command != "refine", command != "Aligner"
    precise, method = used.recipe == "precise", used.refine.method
    refines = command == "refine" or (trains and precise and used.corpus.reference is not None)
    # The first prefix that fits a setting's name decides. A model's own training may be repeated when it is used.
    effective = {
        **dict.fromkeys(() if aligns else _ONLY_FOR_ALIGNING, False),
        "training.embedded_passes": flat or not trains,
        "training.second_stage_passes": used.recipe in ("two-stage", "precise"),
        **dict.fromkeys(("training.enhance", "training.starter_models"), precise),
        **dict.fromkeys(("noises", "every_phone"), aligns and precise),
        "training.group_delay": used.recipe == "group-delay",
        "corpus.reference": trains,
        "corpus.corrections": writes,
        "compare": writes and aligns,
        **dict.fromkeys(("keep_model", "retrain"), trains and used.keep_model is not None),
        "refine.tier": command == "refine",
        "refine.reference_tier": refines or (trains and used.corpus.reference is not None),
        "refine.gmm": refines and method in ("auto", "gmm"),
        "refine.hmm": refines and method != "gmm",
        "refine.seed": refines and method == "auto",
        "refine": refines,
        **dict.fromkeys(("output.hop", "output.centred_frames"), writes and "durations" in used.output.formats),
        **dict.fromkeys(("output.formats", "output.wav", "output.clean", "strict", "jobs", "scheduler"), writes),
        "engine": writes or given.engine != "htk",
    }
    kept = dict(_flatten(used.model_dump()))
    idle = [
        name
        for name, value in _flatten(given.model_dump(exclude_defaults=True))
        if kept[name] != value or not next((has for prefix, has in effective.items() if name.startswith(prefix)), True)
    ]
    return [f"these settings have no effect here: {', '.join(idle)}; the manual says what each is for"] if idle else []


def _flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        yield from _flatten(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]
