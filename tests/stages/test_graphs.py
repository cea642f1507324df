"""Phone classes, and the unit sequences that a transcript allows."""

from itertools import product

from orchestrator.core.timing import Framing, ms_to_ticks
from orchestrator.engines.store import Excerpt
from orchestrator.hmm.networks import START
from orchestrator.settings.root import Settings
from orchestrator.stages.context import Context
from orchestrator.stages.features import Features
from orchestrator.stages.grammar import Grammar
from orchestrator.stages.graphs import build_graphs
from orchestrator.stages.training_subset import training_subset
from tests.corpora import WAV, read

LEXICON = "a AH0\na EY1\ntie T AY1\nhello HH AH0 L OW1\n"


def sequences(folder, name, text, *, joined=False, lexicon=LEXICON):
    corpus = read(folder, {"x.wav": WAV, name: text}, lexicon=lexicon)
    network = build_graphs(Context(corpus, Settings(), None, None), Grammar(joined))["x"].network
    paths = {START: [()]}
    for source, target in network.arcs.tolist():
        paths.setdefault(target, []).extend(path + network.units[target : target + 1] for path in paths[source])
    return {",".join(path).lower() for path in paths[len(network.units)]}


def test_words_allow_variants_pauses_glottal_stops_and_closures(tmp_path):
    wanted = {
        f"{lead}{glottal}{variant},{between}t,ay 1,ay 2{end}"
        for lead in ("", "sil,")
        for glottal in ("", "q,")
        for variant in ("ah", "ey 1,ey 2")
        for between in ("", "sil,", "cl,")
        for end in ("", ",sil")
    }
    assert sequences(tmp_path, "x.txt", "A tie.") == wanted


def test_phones_are_taken_as_given_but_for_edge_silences(tmp_path):
    edges = [(lead, end) for lead in ("", "sil,") for end in ("", ",sil")]
    assert sequences(tmp_path, "x.phones", "aa tcl t iy t") == {f"{a}aa,cl,t,iy,t{b}" for a, b in edges}
    assert sequences(tmp_path, "x.phones", "aa tcl t iy t", joined=True) == {f"{a}aa,t,iy,t{b}" for a, b in edges}


def test_the_training_sample_of_a_large_corpus_keeps_its_rare_phones(tmp_path):
    files = {f"{n:02}.wav": WAV for n in range(60)} | {f"{n:02}.txt": "tie" if n == 47 else "hello" for n in range(60)}
    context = Context(read(tmp_path, files, lexicon=LEXICON), Settings(), None, None)
    two_minutes = {utterance.name: Excerpt("", 0, 12_000) for utterance in context.corpus.utterances}
    sample, features = training_subset(context, Features(Framing(ms_to_ticks(10), ms_to_ticks(10)), two_minutes))
    assert [utterance.name for utterance in sample.corpus.utterances] == list(features.excerpts)
    assert "47" in features.excerpts
    assert len(features.excerpts) == 31


def test_arcs_grow_linearly_with_variants_and_every_variant_stays(tmp_path):
    variants = list(product(("S", "M", "N", "L", "F"), ("AA1", "IY1", "UW1", "EH1"), repeat=2))

    def arcs(step):
        lexicon = "".join(f"a {' '.join(phones)}\n" for phones in variants[::step])
        corpus = read(tmp_path, {"x.wav": WAV, "x.txt": "a a a"}, lexicon=lexicon)
        return len(build_graphs(Context(corpus, Settings(), None, None), Grammar(False))["x"].network.arcs)

    assert arcs(1) <= 4 * arcs(4)
    lexicon = "a S\n" + "".join(f"a {' '.join(phones)}\n" for phones in variants[::20])
    found = {path.replace("sil", "").strip(",") for path in sequences(tmp_path, "x.txt", "a", lexicon=lexicon)}
    assert found == {"s", *(",".join(phones).replace("1", "").lower() for phones in variants[::20])}
