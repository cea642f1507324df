"""The tuned constants of this package."""

# Cepstra and their mean and variance normalisation (CMVN)
CEPSTRA = 13  # With c0, unlike HTK's MFCCs: it follows the high frequencies, and the energy the low.
DIMENSIONS = 2 * (CEPSTRA + 1)  # The cepstra, the energy, and the deltas of both.
SPEECH_RANGE_DB = 35  # Below the peak. Quieter frames stay out of CMVN: corpora differ in how many pauses they have.
LOUD_RANGE = 3.0  # Nepers below the peak: the frames from which a recording's gain is estimated.
CMVN_PRIOR_FRAMES = 100  # The weight of a typical channel's statistics, which steady those of little speech.

# Clustering a speaker's recordings into channels
CHANNEL_SAMPLE = 100  # Recordings. More tell nothing new of a speaker's channels.
BANDWIDTH_DB = 6.0  # Of the mean shift. The estimates of one channel's recordings scatter by half of this.
KERNEL_BANDWIDTHS = 2.0  # Where its kernel ends.
MEAN_SHIFTS = 12  # Iterations, which are enough to converge.
QUIET_SNR_DB = 38.0  # Fainter noise is no different from none.
DRY_REVERBERATION_DB = -26.0  # Nor is a fainter tail.
FEWEST_CHANNEL_FRAMES = 300  # Of speech, unless it is the speaker's only channel. Fewer give poor statistics.
STRAY_BANDWIDTHS = 2.5  # But so far off the others, even less speech is better off alone.
LASTING_SCATTER = 0.05  # Variances by which even a long recording's cepstral mean lies off its channel's.
SCATTER_FRAMES = 20.0  # A recording of so many frames scatters by one variance more.
LEAST_REACH = 3.0  # Times that scatter: up to here a recording always belongs to its channel.
SPARE_REACH = 1.25  # Times the distance of the furthest member, so that unseen members belong too.

# Enhancement sets in at the first value and is whole at the second. On better sound it does harm.
NOISY_SNR_DB = (26.0, 22.0)
REVERBERANT_DB = (-19.0, -16.0)
POOR_STRENGTH = 0.5  # From this strength of enhancement, users are told that a recording is poor.
