"""The tuned constants of this package."""

from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.search.grammar import Leniency

# An utterance's log-likelihood ratio against the best states of all, and its baseline over a corpus
FRAME_STRIDE = 3  # Every third frame gives the same ratio in a third of the time.
PAUSE_ALLOWANCE = 2  # A frame of a pause counts by what it loses beyond this many times the median of speech.
BASELINE_UTTERANCES = 20  # Fewer do not show how the ratio scatters.
ASSUMED_DEVIATION = 0.25  # As a share of the median, for those.
LEAST_DEVIATION = 0.08  # Likewise, for any corpus.
OUTLIER_SCORE = 5.0  # Deviations. Training can spare a good utterance more easily than a user can check one.

# Its ratio over its decoy's is about 0.5 if the transcript is right, and 1 if it is wrong.
FAILING = 0.8  # Above this it fails.
UNCLEAR = 0.65  # Above this it fails if there is other evidence.
FAILING_TOGETHER = 0.88  # In training, a median above this is such evidence.
FEWEST_PHONES = 15  # Fewer fit backwards too often, by chance.
FEWEST_PHONES_TOGETHER = 150  # Likewise, for that median.
DECOY_SAMPLE = 24  # Utterances that training tries first.
MOST_FAILING = 0.1  # The share of them that may fail before all are tried.
SUSPECT_SCORE = 3.0  # Deviations above the baseline, from which the decoy is tried.
SUSPECT_MULTIPLE = 1.5  # Or times its median.
FAR_OFF_SCORE = 7.0  # Deviations that are other evidence.

# A word's negative goodness of pronunciation (GOP). Pairs are for careful transcripts and for loose ones.
TYPICAL_WORD = TICKS_PER_SECOND // 4  # The GOP is scaled by the root of a word's length in this unit.
FLAGGED_GOP = 1.6  # Confidence is a half here.
GOP_SOFTNESS = 0.3  # The scale of the logistic curve from GOP to confidence.
SPARED_GOP = 1.8  # At least that of a word without which the audio fits better.
SUSPECT_GOP = (1.1, 0.7)  # Its utterance is searched again, with skips and fillers.
COSTS_TO_FLAG = (Leniency(100, 10, 100), Leniency(40, 8, 70))
COSTS_TO_CHANGE = (Leniency(400, 5, 160), Leniency(120, 8, 80))  # Leaving a word out takes more evidence.
COSTS_IN_TRAINING = Leniency(70, 8, 90)  # Training can spare any word.
CAREFUL_SKIP_RATE = 0.015  # The share of words that training skips in careful transcripts.
LOOSE_SKIP_RATE = 0.04  # And in loose ones.
PRIOR_WORDS = 100  # Right words that are assumed, so that one skip makes no tiny corpus loose.
MOST_WRONG_WORDS = 0.5  # A larger share means that the transcript is another recording's.
FEWEST_WRONG_WORDS = 3  # If they are at least so many.

# Phones whose sound contradicts their class. Shares are of what the corpus's vowels have.
CLASS_CHECK_MINUTES = 3  # Of speech, which has enough tokens of any common phone.
FEWEST_TOKENS = 10  # Fewer give no safe median.
VOWEL_VOICING = 0.9  # An obstruent above all three of these shares sounds like a vowel.
VOWEL_LOUDNESS = 0.65
VOWEL_LENGTH = 0.75
NO_VOICING = 0.2  # A sonorant below this share is voiceless.
HISS = 0.5  # And a fricative, with more than this share of its power above 3 kHz.
LEAST_VOICING = 0.3  # Where even vowels have less periodicity, the speech is whispered or too noisy to judge.
