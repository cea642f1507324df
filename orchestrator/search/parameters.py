"""The tuned constants of this package."""

from orchestrator.core.timing import ms_to_ticks

# Log weights of the ways in which speech may differ from its citation form
GRAMMAR_SCALE = 8.0  # Log likelihoods overstate the evidence about this many times, so log odds count as much more.
PRIOR_CASES = 30  # The default odds weigh as so many cases against those counted in the corpus.
CLOSURE_WEIGHT = 40.0  # A plosive nearly always has a closure, but a weak one fits the phone before it almost as well.
ELIDED_WEIGHT = -15.0  # A word's last plosive has become part of the consonant before it.
RELEASED_INTO_CLOSURE_WEIGHT = -50.0  # A release between two closures is rare.
UNWRITTEN_PAUSE_WEIGHT = -250.0  # Only a clear pause is added to a transcript of phones.
MOST_GARBAGE_UNITS = 8  # Of an unknown word. A unit for every other letter keeps it from shrinking to nothing.

# Dropped phones
SQUEEZED = 0  # A phone with no more frames than this above its least length was probably not said.
UNDROPPED_CASES = 8  # Assumed besides those that are counted, so that a few cases show nothing.
LEAST_DROPPED = 0.2  # The share of its cases in which a phone must have been squeezed.
DROP_WEIGHT = -15.0  # Added to the log of that share: a brief phone is as likely as none.

# The filler model, for speech that the transcript lacks
FILLER_GAUSSIANS = 64  # Pooled from all phones.
FILLER_SELF_LOOP = 0.5  # Its cost per frame, without which it would fit as well as the right words.
SHORTEST_FILLER = ms_to_ticks(80)  # A briefer one is a click or a breath.
CLICK_GAUSSIANS = 8  # Of speech, in the model of a pause that holds such a sound.
CLICK_WEIGHT = 0.05  # Their share of it.

# Noises in pauses
NOISE_WEIGHT = 0.082  # Each unit's share of the middle state of silence.
TAGGED_NOISE_WEIGHT = 0.8  # Its share of the model of a tag that names it.
NOISE_COSTS = (25.0, 25.0, 40.0, 120.0, 120.0, 80.0)  # The log likelihood that each unit must gain to be labelled.
SHORTEST_NOISY_PAUSE = 8  # Frames.
PAUSE_MARGIN = 8  # Frames at each end of a pause that may still be a word's.
QUIET_PERCENT = 40  # Of the frames of an utterance's pauses are its background.
QUIET_VARIANCE = 0.2  # Added to theirs. Normalised speech has the variance 1.

# Durations. Triples are for vowels, for stops, flaps and closures, and for other consonants.
RATE_PRIOR = 3  # Phones of their mean length that are counted with an utterance's own, for its speaking rate.
LONGEST_LIKELY = (2.0, 1.8, 1.8)  # Times the mean. Up to here the HMM's own durations hold.
OVERLONG_COSTS = (3.0, 10.0, 6.0)  # What each further frame comes to cost.
SHORTEST_PAUSE = 30  # Frames. A briefer one is more likely a closure.
SHORT_PAUSE_COST = 3.3  # The slope of its cost.
UNKNOWN_PIECE = (20, 50, 8.0, 3.0)  # The limits and slopes for two letters of a word with no pronunciation.
NEGLIGIBLE_COST = 30.0  # A path with no costlier phone is not searched for again.

# Held sounds, in frames and in normalised cepstra
HELD_PHONE = 120  # A longer phone may be sung.
HELD_SMOOTHING = 12  # Evens out pitch periods and vibrato.
HELD_LAG = 20  # A frame is held if the spectrum has changed little over this time, and over half of it.
HELD_CHANGE = 0.3  # The mean square of such a change.
HELD_ENERGY = -1.0  # Quieter frames are not sung.
HELD_MARGIN = 8  # Before the next change.
HELD_STRIDE = 16  # One in so many held frames counts.
