"""Phone classes, and the unit sequences that a transcript allows."""

from dataclasses import replace
from itertools import product

import pytest

from orchestrator.corpus.records import symbols_of
from orchestrator.engines.context import Context
from orchestrator.hmm.networks import START
from orchestrator.search.grammar import Grammar, Leniency, Priors, learn_priors
from orchestrator.search.graphs import build_graphs
from orchestrator.search.spelling import in_word, speller_for
from orchestrator.search.units import PAUSE, Alignment
from orchestrator.settings.root import Settings
from tests.corpora import WAV, read

LEXICON = "a AH0\na EY1\ntie T AY1\nhello HH AH0 L OW1\n"


def sequences(folder, name, text, *, joined=False, lexicon=LEXICON, **grammar):
    corpus = read(folder, {"x.wav": WAV, name: text}, lexicon=lexicon)
    network = build_graphs(Context(corpus, Settings(), None, None), Grammar(joined, **grammar))["x"].network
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


def test_a_last_plosive_may_share_the_next_ones_closure_but_not_hide_in_a_pause(tmp_path):
    found = sequences(tmp_path, "x.txt", "meet me", lexicon="meet M IY1 T\nme P IY1\n", priors=Priors())
    assert {"m,iy,cl,t,cl,p,iy", "m,iy,cl,p,iy", "m,iy,cl,t,sil,p,iy"} <= found
    assert not any("cl,sil" in path or "cl,cl" in path for path in found)


def test_a_lenient_graph_can_pass_over_words_but_never_over_all(tmp_path):
    lexicon, leniency = "a S\nb M\nc L\nd F\n", Leniency(1, 1, 1)
    found = sequences(tmp_path, "x.txt", "a b c d", lexicon=lexicon, leniency=leniency)
    assert {"s,m,l,f", "s,l,f", "s,f", "m,l", "s,any speech,l,f", "s,sil,any speech,sil,m,l,f"} <= found
    assert not any(path in ("", "f") or "sil,sil" in path or "speech,any" in path for path in found)


def test_the_forms_that_were_chosen_become_likelier(tmp_path):
    corpus = read(
        tmp_path, {f"{n}.{kind}": c for n in range(40) for kind, c in (("wav", WAV), ("txt", "a tie"))}, lexicon=LEXICON
    )
    speller, (first, second) = (
        speller_for(Context(corpus, Settings(), None, None), Grammar(False)),
        corpus.utterances[0].words,
    )
    units = (*speller.variants(first)[1][0], PAUSE, *(in_word(unit, 1) for unit in speller.variants(second)[0][0]))
    priors = learn_priors(corpus.utterances, {u.name: Alignment(units, None) for u in corpus.utterances})
    assert priors.pause == 0 > Priors().pause
    assert [(key, weight < -20) for key, weight in priors.variants] == [("a /AH0/", True)]


@pytest.mark.parametrize("leniency", [None, Leniency(9, 2, 5)])
def test_a_graph_does_not_depend_on_those_joined_with_it(tmp_path, leniency):
    texts = {"a.txt": "tie", "b.phones": "aa tcl t", "c.txt": "hello, a tie tie", "d.txt": "zzz a"}
    corpus = read(tmp_path, texts | {f"{name[0]}.wav": WAV for name in texts}, lexicon=LEXICON)
    corpus = replace(corpus, inventory=tuple(symbols_of(corpus.utterances)))

    def described(corpus):
        grammar = Grammar(False, closures_given=False, priors=Priors(), leniency=leniency)
        graphs = build_graphs(Context(corpus, Settings(), None, None), grammar).values()
        return [(g.units, g.network.arcs.tolist(), g.network.log_weights.tolist()) for g in graphs]

    assert described(corpus) == [described(corpus.only({name}))[0] for name in "abcd"]
