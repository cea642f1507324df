"""Small segmentations for tests of the writers, the scorer and the report."""

from itertools import accumulate, pairwise

from hypothesis import strategies as st

from orchestrator.core.files import pieces_of
from orchestrator.core.segmentation import Segment, Segmentation, Tier
from orchestrator.core.timing import ms_to_ticks
from orchestrator.exports.tracks import prepare_result
from orchestrator.runtime.render import render_results
from orchestrator.runtime.tables import join_tables


def tier(*parts):
    """tier("", 100, "a", 250): each label is followed by its end in ms."""
    edges = [0, *map(ms_to_ticks, parts[1::2])]
    return Tier(Segment(*span, label) for span, label in zip(pairwise(edges), parts[::2], strict=True))


def phones(*parts, **fields):
    segments = tier(*parts)
    return Segmentation(segments[-1].end, {"phones": segments}, **fields)


def tiers(labels, *, longest=3_000_000, max_size=12):
    def build(parts):
        edges = [0, *accumulate(length for _, length in parts)]
        return Tier(Segment(*span, label) for span, (label, _) in zip(pairwise(edges), parts, strict=True))

    return st.lists(st.tuples(labels, st.integers(1, longest)), min_size=1, max_size=max_size).map(build)


def render_outputs(segmentations, settings, *, speakers, corpus=None, **options):
    """Each result file's path and bytes."""
    results = [
        prepare_result(
            name,
            segmentation,
            settings,
            speaker=speakers.get(name),
            corpus=corpus,
            utterances=corpus.of_recordings({name}).utterances if corpus else (),
        )
        for name, segmentation in sorted(segmentations.items())
    ]
    made = render_results(results, settings, **options)
    files, tables = made.files, {path: [rows.copy] for path, rows in made.tables.items()}
    return [(path, b"".join(pieces_of(content))) for path, content in (*files.items(), *join_tables(tables))]
