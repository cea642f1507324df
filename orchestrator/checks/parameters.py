"""The tuned constants of this package."""

from orchestrator.core.timing import TICKS_PER_SECOND, ms_to_ticks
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
CLEARED_SCORE = 2.0  # Up to here, a phrase that cutting doubted is right if all its words are.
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

# A phone's GOP
GOP_FRAMES = 8  # Of each phone, evenly spaced. More gain little.
GOP_SCALE = 0.15  # Times the root of its length in frames: the weight of its mean log likelihood against the priors.

# Signs that a word's edge is far off. At each of these lengths, the doubt is 1.
OVERLONG_PHONE = ms_to_ticks(120)  # Beyond its mean, anywhere in the word.
OVERLONG_ONSET = ms_to_ticks(105)  # The same for its first phone.
OVERLONG_VOWELS = ms_to_ticks(170)  # The same for two vowel-like sounds together, across the edge.
LONG_GEMINATE = ms_to_ticks(140)  # Two sounds that run into one.
LONG_CREAK = ms_to_ticks(90)  # A glottal stop, which may belong to either word.
CLOSURE_OR_PAUSE = ms_to_ticks(80)  # Silence before the release of a word's first or last plosive.
LONGEST_CLOSURE = ms_to_ticks(160)  # A longer pause is no closure.
UNKNOWN_WORD_DOUBT = 1.4  # Of the edges of a word with no pronunciation.
EDGE_LIMIT = 1.8  # The doubt from which a word is flagged, where too few words have been seen to choose it.
WORDS_FOR_EDGE_LIMIT = 200
HIGHEST_LIMIT = 2.5  # That may be chosen.
UNMARKED_PAUSES = (0.05, 0.09)  # The share of unpunctuated words that a pause follows, in read and spontaneous speech.
FLAGGED_SHARES = (0.018, 0.062)  # The share of words to flag in each, for any reason.
LEAST_LIMITS = (EDGE_LIMIT, 1.0)  # In each.

# Phones whose sound contradicts their class. Shares are of what the corpus's vowels have.
CLASS_CHECK_MINUTES = 3  # Of speech, which has enough tokens of any common phone.
FEWEST_TOKENS = 10  # Fewer give no safe median.
VOWEL_VOICING = 0.9  # An obstruent above all three of these shares sounds like a vowel.
VOWEL_LOUDNESS = 0.65
VOWEL_LENGTH = 0.75
NO_VOICING = 0.2  # A sonorant below this share is voiceless.
HISS = 0.5  # And a fricative, with more than this share of its power above 3 kHz.
LEAST_VOICING = 0.3  # Where even vowels have less periodicity, the speech is whispered or too noisy to judge.
