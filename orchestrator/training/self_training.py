"""From models made elsewhere to those of this speech: align, place the boundaries, learn from them, and again."""

from typing import NamedTuple

from orchestrator.checks.baseline import NOTHING_FITS, MismatchStats, mismatch_stats
from orchestrator.checks.confidence import flag_outliers, likelihood_ratios, measure_fit
from orchestrator.checks.decoys import find_mismatches
from orchestrator.checks.edges import edge_doubts, learn_edge_limit
from orchestrator.checks.word_checks import clean_labels, suspect_share
from orchestrator.core.sampling import spread
from orchestrator.engines.context import Context
from orchestrator.frontend.cepstra import BANDS
from orchestrator.frontend.features import Features
from orchestrator.frontend.front_end import FrontEndOutput
from orchestrator.hmm.models import Models
from orchestrator.search.alignment import align
from orchestrator.search.grammar import Grammar, Priors, learn_priors
from orchestrator.search.leniency import Lenient
from orchestrator.search.noises import find_noises
from orchestrator.search.reductions import learn_drops
from orchestrator.search.units import Alignments
from orchestrator.timing.placement import Placement, refine_boundaries
from orchestrator.timing.plosives import move_to_bursts
from orchestrator.training import parameters as tuned
from orchestrator.training.adaptation import adapt_models, noise_examples, with_background, with_other_sounds
from orchestrator.training.isolated_training import Examples, train_on
from orchestrator.training.seeding import with_corrections


class Fitted(NamedTuple):
    models: Models
    baseline: MismatchStats
    """How well they fit the utterances that match their transcripts."""
    labels: Alignments
    """The last alignments of those."""
    priors: Priors = Priors()


class Schedule(NamedTuple):
    rounds: int
    retrain: bool = True
    """Train frequent phones afresh. Otherwise all are only adapted."""
    quick: bool = False
    """Give the first rounds a few minutes of speech and one Gaussian."""


def self_train(
    context: Context, prior: Models, features: FrontEndOutput, grammar: Grammar, labelling: Placement, plan: Schedule
) -> Fitted:
    """Viterbi training on the models' own refined boundaries. Nothing is learned from a wrong transcript."""
    (bank, cepstra), (rounds, retrain, quick) = features, plan
    adapted = prior = with_background(context, prior, cepstra)
    models = with_other_sounds(prior)
    wrong, checked, faults, whole = set[str](), set[str](), 0.0, (context, cepstra)
    early = _first_minutes(context, cepstra) if quick else whole
    for number in range(rounds + 1):
        context, cepstra = early if number < rounds - tuned.FULL_ROUNDS else whole
        lenient, found = Lenient(context, models, cepstra, grammar), align(context, models, cepstra, grammar)
        fits = measure_fit(context, models, cepstra, found)
        # Some pass once the models have learned from the others.
        if doubted := {name: fit for name, fit in fits.items() if name not in checked or name in wrong}:
            wrong = find_mismatches(lenient, found, doubted)
        checked.update(fits)
        if not (fits := {name: fit for name, fit in fits.items() if name not in wrong}):
            return Fitted(prior, NOTHING_FITS, {})
        baseline = mismatch_stats(likelihood_ratios(fits))
        if number == rounds:
            break
        found = flag_outliers({name: found[name] for name in fits}, fits)
        # Models made elsewhere would find fault with right words.
        if number:
            found, faults = clean_labels(lenient, found, fits, baseline._replace(faults=faults))
        labels = refine_boundaries(context, lenient.models_for(found), cepstra, bank, found, labelling)
        if number < tuned.BURST_ROUNDS:
            labels = move_to_bursts(context, labels, bank, columns=BANDS)
        examples = Examples(cepstra, with_corrections(context, labels, grammar, models), models.hmms)
        # Each round adapts the prior afresh, so only the last one's noises would last.
        sample = spread(list(examples.trusted.items()), tuned.NOISE_UTTERANCES) if number == rounds - 1 else []
        heard = find_noises(context, models, cepstra, dict(sample))
        adapted = adapt_models(context, prior, adapted, examples, noise_examples(cepstra, heard))
        frequent = {model: own for model, own in examples.of_model.items() if retrain and len(own) >= tuned.FREQUENT}
        models = with_other_sounds(train_on(context, adapted, examples, frequent))
    labels = {name: found[name] for name in fits}
    models_used, step = lenient.models_for(labels), cepstra.framing.step
    drops, doubts = learn_drops(labels, models_used, step), edge_doubts(models_used, step, labels)
    limit = learn_edge_limit(context.corpus.utterances, labels, doubts, suspect_share(labels, fits, baseline))
    priors = learn_priors(context.corpus.utterances, labels)._replace(drops=drops)
    return Fitted(models, baseline._replace(faults=faults, edge_limit=limit), labels, priors)


def _first_minutes(context: Context, cepstra: Features) -> tuple[Context, Features]:
    names = {*cepstra.sample(tuned.FIRST_ROUND_MINUTES), *context.corpus.references}
    return context.only(names).with_training(mixtures=1), cepstra.only(names)
