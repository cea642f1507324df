"""How well the models fit, without references."""

import numpy as np

from orchestrator.stages.units import Alignments


def log_probabilities(alignments: Alignments) -> dict[str, float]:
    """The average log probability per frame, over all and by phone class (Shanmugam and Murthy, table 1)."""
    scored = [(a, a.log_likelihoods) for a in alignments.values() if a.log_likelihoods is not None]
    if not scored:
        return {}
    kinds = [unit.kind for a, _ in scored for unit in a.units]
    names = sorted(set(kinds))
    classes = np.array(list(map({name: i for i, name in enumerate(names)}.get, kinds)))
    values = np.concatenate([per_frame for _, per_frame in scored])
    lengths = np.concatenate([a.edges[1:] - a.edges[:-1] for a, _ in scored])
    means = np.bincount(classes, values * lengths) / np.bincount(classes, lengths)
    found = {"all": np.average(values, weights=lengths), **dict(zip(map(str, names), means, strict=True))}
    return {name: round(float(value), 3) for name, value in found.items()}
