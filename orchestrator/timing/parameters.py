"""The tuned constants of this package."""

from orchestrator.core.timing import ms_to_ticks

# Boundary posteriors, by forward-backward
ACOUSTIC_SCALE = 0.07  # Overlapping frames are not independent, so their log likelihoods are scaled down.
VOWEL_LIKE_SCALE = 0.03  # Between vowel-like sounds the spectrum says less, and durations should say more.
POSTERIOR_REACH = ms_to_ticks(120)  # From the Viterbi path.

# Spectral transitions
HALFWAY_WEIGHT = 0.6  # The halfway point's share against the posterior mean.
HALFWAY_REACH = ms_to_ticks(90)  # How much of a long phone gives its spectrum.
LABELLING_REACH = ms_to_ticks(140)  # The same for training labels, whose first boundaries are rougher.
STEEPEST_WEIGHT = 0.7  # The share of the steepest spectral change against both of those.
STEEPEST_WINDOW = ms_to_ticks(10)  # Compared on either side. About a pitch period.
STEEPEST_REACH = ms_to_ticks(25)  # Further off, it would be another boundary's change.
LEAST_DEVIATION = ms_to_ticks(2)  # Of its prior, however sure the posterior is.
LEAD = ms_to_ticks(1)  # Pitch periods and bursts are loudest at their start, so the spectrum changes early.
SHORTEST_UNIT = ms_to_ticks(4)  # No unit is squeezed below this.

# Beside pauses
ONSET_WINDOW = ms_to_ticks(15)  # For the jump in energy with which a glottal stop begins.
FADE_SMOOTHING = ms_to_ticks(17.5)  # Evens out the pitch periods of a fading vowel.
FADE_REACH = ms_to_ticks(120)  # How far its end may move.
FADED_SHARE = 0.35  # Of its level over the pause: it has ended below this.
FADE_LENGTHS = (ms_to_ticks(100), ms_to_ticks(200))  # A short vowel and a long one.
FADE_DROPS_DB = (12, 25)  # Each has also ended once it has fallen this far.

# From a phone's log odds to its confidence
TRANSCRIPT_ODDS = 5.0  # That a transcript's phone is right, before it is heard. Confidence is a half at minus this.
ODDS_SOFTNESS = 4.0  # Leaves few ties at three decimals.

# The papers' methods, and rounding
BURST_WINDOW = ms_to_ticks(30)  # For the jump in energy at a plosive's release.
BURST_MARGIN = ms_to_ticks(2)  # A burst at the very edge of the plosive is the neighbour's onset.
GROUP_DELAY_REACH = ms_to_ticks(20)  # How far a syllable boundary may move.
GRID = ms_to_ticks(0.1)  # Far below any boundary's error, and far above the 0.0002 ms by which processors disagree.
