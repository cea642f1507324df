"""Boundaries at the precision that they are written with."""

from orchestrator.corpus.records import Corpus
from orchestrator.search.units import Alignments
from orchestrator.timing import parameters as tuned


def round_boundaries(corpus: Corpus, alignments: Alignments) -> Alignments:
    """So that a rebuild elsewhere gives the same files. An utterance's own ends may be the user's, and stay exact."""
    rounded = dict(alignments)
    for utterance in corpus.utterances:
        if alignment := alignments.get(utterance.name):
            edges = (alignment.edges + utterance.start + tuned.GRID // 2) // tuned.GRID * tuned.GRID - utterance.start
            edges[[0, -1]] = alignment.edges[[0, -1]]
            if (edges[1:] > edges[:-1]).all():
                rounded[utterance.name] = alignment._replace(edges=edges)
    return rounded
