"""The tuned constants of this package."""

from orchestrator.core.timing import ms_to_ticks

# Log weights of the ways in which speech may differ from its citation form
GRAMMAR_SCALE = 8.0  # Log likelihoods overstate the evidence about this many times, so log odds count as much more.
PRIOR_CASES = 30  # The default odds weigh as so many cases against those counted in the corpus.
CLOSURE_WEIGHT = 40.0  # A plosive nearly always has a closure, but a weak one fits the phone before it almost as well.
ELIDED_WEIGHT = -15.0  # A word's last plosive has become part of the consonant before it.
RELEASED_INTO_CLOSURE_WEIGHT = -50.0  # A release between two closures is rare.
MOST_GARBAGE_UNITS = 8  # Of an unknown word. A unit for every other letter keeps it from shrinking to nothing.

# The filler model, for speech that the transcript lacks
FILLER_GAUSSIANS = 64  # Pooled from all phones.
FILLER_SELF_LOOP = 0.5  # Its cost per frame, without which it would fit as well as the right words.
SHORTEST_FILLER = ms_to_ticks(80)  # A briefer one is a click or a breath.
CLICK_GAUSSIANS = 8  # Of speech, in the model of a pause that holds such a sound.
CLICK_WEIGHT = 0.05  # Their share of it.

# Noises that the search has taken for one long phone
SUSPECT_BRIEF_PHONE = ms_to_ticks(400)  # A longer stop, flap or closure may be a noise.
SUSPECT_PHONE = ms_to_ticks(700)  # So may any other phone, unless it is sung or held.
IMPOSSIBLE_BRIEF_PHONE = ms_to_ticks(800)  # One that is still longer after the second search is reported.
NOISE_MARGIN = ms_to_ticks(120)  # Left out at each end, since the phone itself lies at one of them.
NOISE_GAUSSIANS = 4  # Enough for music or hiss, and too few for another person's speech.
NOISE_WEIGHT = 0.5  # Their share of that utterance's model of silence.
NOISE_VARIANCE_FLOOR = 0.05  # Normalised speech has the variance 1.
SAME_SOUND = 0.5  # The mean square cepstral distance below which two stretches are one held sound.
