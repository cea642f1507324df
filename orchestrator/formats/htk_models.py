"""HTK's text model files (MMF), for left-to-right HMMs with diagonal Gaussians."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np

from orchestrator.core.arrays import Floats
from orchestrator.hmm.models import SELF_LOOP_RANGE, Hmm, Models


def htk_names(units: Iterable[str]) -> dict[str, str]:
    """Short ASCII names by unit. HTK never sees the user's own symbols."""
    return {unit: f"m{number}" for number, unit in enumerate(sorted(units))}


def format_models(models: Models, *, scale: float = 1.0) -> str:
    """The models under their `htk_names`.

    `scale` multiplies every Gaussian's log density. Stock HTK has no switch for that, but it trusts
    the GCONST that it reads, so wider variances with a scaled GCONST have the same effect.
    """
    size = len(models.variance_floor)
    lines = [f"~o <STREAMINFO> 1 {size} <VECSIZE> {size} <NULLD><{models.kind}><DIAGC>"]
    lines += ['~v "varFloor1"', _vector("VARIANCE", models.variance_floor)]
    for unit, name in htk_names(models.hmms).items():
        hmm = models.hmms[unit]
        gconst = hmm.gconst * scale
        lines += [f'~h "{name}"', f"<BEGINHMM> <NUMSTATES> {hmm.states + 2}"]
        for state in range(hmm.states):
            lines.append(f"<STATE> {state + 2} <NUMMIXES> {hmm.mixtures}")
            for mixture in range(hmm.mixtures):
                lines.append(f"<MIXTURE> {mixture + 1} {float(hmm.weights[state, mixture])!r}")
                lines.append(_vector("MEAN", hmm.means[state, mixture]))
                lines.append(_vector("VARIANCE", hmm.variances[state, mixture] / scale))
                lines.append(f"<GCONST> {gconst[state, mixture]:.8e}")
        transitions = np.diag([0, *hmm.self_loop, 0]) + np.diag([1, *(1 - hmm.self_loop)], 1)
        lines += [f"<TRANSP> {hmm.states + 2}", *map(_numbers, transitions), "<ENDHMM>"]
    return "\n".join(lines) + "\n"


def parse_models(text: str, units: Mapping[str, str]) -> Models:
    """Read models, given the unit of each HTK name. Raises ValueError with the cause."""
    kind = re.search(r"<((?:MFCC|PLP|USER)\w*)>", text, re.IGNORECASE)
    floor = re.search(r'~v\s*"?varFloor1"?\s*<VARIANCE>\s*\d+([^<~]*)', text, re.IGNORECASE)
    if not kind or not floor:
        raise ValueError("the kind of features or the variance floor is missing")
    variance_floor = _parse_floor(floor[1])
    hmms = {}
    for name, body in re.findall(r'~h\s*"?([^"\s]+)"?([^~]*)', text):
        if name not in units:
            raise ValueError(f"model {name} is not in the phone map")
        try:
            hmms[units[name]] = _parse_hmm(body, len(variance_floor))
        except (ValueError, IndexError) as error:
            raise ValueError(f"model {name} is damaged or is not a plain left-to-right HMM") from error
    if absent := [name for name, unit in units.items() if unit not in hmms]:
        raise ValueError(f"model {absent[0]} is missing")
    base, *qualifiers = kind[1].upper().split("_")
    ordered = "_".join([base, *sorted(qualifiers, key="EDAZ0".find)])
    return Models(ordered, dict(sorted(hmms.items())), variance_floor)


def _parse_floor(text: str) -> Floats:
    with suppress(ValueError):
        floor = np.array(text.split(), dtype=float)
        if np.isfinite(floor).all() and (floor > 0).all():
            return floor
    raise ValueError("the variance floor is damaged")


def _parse_hmm(body: str, size: int) -> Hmm:
    fields = [(tag.upper(), values.split()) for tag, values in re.findall(r"<(\w+)>([^<]*)", body)]
    states: list[list[tuple[float, Floats, Floats]]] = []
    weight, mean, transitions = 1.0, np.empty(0), np.empty((0, 0))
    for tag, values in fields:
        if tag == "STATE":
            states.append([])
            weight = 1.0
        elif tag == "MIXTURE":
            weight = float(values[1])
        elif tag == "MEAN":
            mean = np.array(values[1:], dtype=float).reshape(size)
        elif tag == "VARIANCE":
            states[-1].append((weight, mean, np.array(values[1:], dtype=float).reshape(size)))
        elif tag == "TRANSP":
            transitions = np.array(values[1:], dtype=float).reshape(len(states) + 2, len(states) + 2)
    # HTK leaves out components that died; they come back with no weight.
    mixtures = max(map(len, states))
    padded = [state + [(0.0, *state[0][1:])] * (mixtures - len(state)) for state in states]
    weights, means, variances = (np.array([[part[i] for part in state] for state in padded]) for i in range(3))
    self_loop = np.diag(transitions)[1:-1]
    finite = all(np.isfinite(values).all() for values in (self_loop, weights, means, variances))
    plain = fields[-1][0] == "ENDHMM" and len(self_loop) == len(states) and not np.triu(transitions, 2).any()
    # As in HTK, probabilities may miss their sum by 0.01.
    sums = np.append(weights.sum(axis=1), transitions[:-1].sum(axis=1))
    if not (finite and plain and (variances > 0).all() and (weights >= 0).all() and np.allclose(sums, 1, atol=0.01)):
        raise ValueError
    return Hmm(np.clip(self_loop, *SELF_LOOP_RANGE), weights, means, variances)


def _vector(tag: str, values: Floats) -> str:
    return f"<{tag}> {len(values)}\n{_numbers(values)}"


def _numbers(values: Floats) -> str:
    # Shortest exact form, so that saved models align exactly as they did before saving.
    return " " + " ".join(map(repr, values.tolist()))
