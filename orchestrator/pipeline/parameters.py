"""The tuned constants of this package. Those of the first group change no result."""

from orchestrator.core.timing import TICKS_PER_MINUTE

SHARD_SECONDS = 240  # Long enough to hide a task's overhead, short enough to redo little after an edit.
BATCH = 10 * TICKS_PER_MINUTE  # A longer shard, such as one long recording, has the features of this much at a time.
LONGEST_SMALL = 30 * TICKS_PER_MINUTE  # Up to this much speech, all features and steps are kept in OUT/steps.
LAST_SHARDS = 16  # So many are aligned in the order of their lengths.
FILES_AT_ONCE = 1500  # So many can be opened while the libraries load. More are better shared among the workers.

WHOLE_UP_TO = 1.5  # Times the sample's length. Leaving out less saves no time: its channels would be estimated again.
QUICK_FROM = 30 * TICKS_PER_MINUTE  # A longer corpus gets quick first rounds of training, which cost 0.1 point or so.
PHRASING_RECORDINGS = 12  # At least so many long recordings, and so many minutes, teach the models that cut them.
ENOUGH_FOR_CHANNELS = 30  # Utterances. A speaker with fewer in the training sample gets channels from more.
PROBES = 8  # So many of a known speaker's utterances show whether there is a new channel.
MOST_STRAYS = 0.2  # Up to this share of them may be of none, and are each adapted to alone.
REVIEW_MINUTES = 4  # Aligned after a paper's recipe, for the check of phone classes and the models that cut.
