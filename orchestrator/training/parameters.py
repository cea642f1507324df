"""The tuned constants of this package."""

# How much speech
MINUTES_PER_GAUSSIAN = 12  # Of the training sample. More gains nothing.
UTTERANCES_PER_PHONE = 30  # The sample is topped up until each phone is in so many.
EARLY_MINUTES = 15  # Vague models of one Gaussian learn nothing from more.
FIRST_ROUND_MINUTES = 4  # The first rounds of self-training only find their way from the prior.
FULL_ROUNDS = 2  # The last rounds, which have the whole sample and all Gaussians.

# The flat start
STATES = 5  # For each unit.
UTTERANCES_FOR_CLASSES = 80  # Enough for one model of each phone class.
EXAMPLES_PER_SPLIT = 15  # A unit gets a Gaussian for every so many examples.
HSMM_SCALES = (0.1, 0.1, 0.2, 0.4, 0.7, 1.0)  # The features' weight in each pass. While it is low, durations lead.
HSMM_SILENCE_STRETCH = 3  # A pause is first taken to last as long as so many phones.
SYLLABLE_PASSES = 4  # Of embedded re-estimation within syllables.
ENOUGH_CORRECTED = 20  # A phone with fewer corrected examples also learns from the aligned corpus.
SEEDING_ROUNDS = 2  # For so many rounds.

# Isolated training
EXAMPLES_PER_GAUSSIAN = 400  # More only take time.
FEWEST_EXAMPLES = 10  # A rarer phone borrows segments of its class.
FRAMES_PER_GAUSSIAN = 60  # In each state, or its variances would be unreliable.
LONGEST_EXAMPLE = 500  # Frames. Of a longer pause, these are enough.
FREQUENT = 40  # Examples with which the prior no longer counts, so that the model is trained afresh.
BURST_ROUNDS = 2  # Of self-training, in which the signal places the releases of plosives.

# Adaptation
ADAPTATION_EXAMPLES = 150  # More hardly move a model.
NOISE_UTTERANCES = 160  # Their pauses hold enough of the common noises.
BACKGROUND_UTTERANCES = 200  # Enough for one Gaussian.
BACKGROUND_PERCENT = 12  # The quietest part of a recording is its background.
BACKGROUND_RANGE = 0.5  # But no further above its quietest moments, in deviations: song has few pauses.
BACKGROUND_SMOOTHING = 15  # Frames, so that closures do not count as quiet.
BACKGROUND_WEIGHT = 0.7  # Its share of the model of silence.
BROAD_VARIANCE = 1.5  # Of silence's Gaussian for any other sound. Normalised speech has the variance 1.
BROAD_WEIGHT = 0.004  # Its share, which is too small to take speech.

# Phones that the models lack. Distances are those of `language.articulation`.
LENDING_SOFTNESS = 0.35  # A phone that is further than the nearest by this much lends 1/e as much.
LEAST_LENT = 0.1  # A smaller share would only blur the model.
STARTER_NEARER = 1.0  # The starter models, which are of other voices, lend only a phone that is nearer by this much.
MOST_UNKNOWN = 0.25  # Beyond this share of phones that nothing is known of, an utterance is not aligned.
