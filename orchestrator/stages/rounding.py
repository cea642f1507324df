"""Boundaries at the precision that they are written with."""

from orchestrator.core.timing import ms_to_ticks
from orchestrator.corpus.records import Corpus
from orchestrator.stages.units import Alignments

# Far below any boundary's error, and far above the 0.0002 ms by which processors disagree.
_GRID = ms_to_ticks(0.1)


def round_boundaries(corpus: Corpus, alignments: Alignments) -> Alignments:
    """So that a rebuild elsewhere gives the same files. An utterance's own ends may be the user's, and stay exact."""
    rounded = dict(alignments)
    for utterance in corpus.utterances:
        if alignment := alignments.get(utterance.name):
            edges = (alignment.edges + utterance.start + _GRID // 2) // _GRID * _GRID - utterance.start
            edges[[0, -1]] = alignment.edges[[0, -1]]
            if (edges[1:] > edges[:-1]).all():
                rounded[utterance.name] = alignment._replace(edges=edges)
    return rounded
