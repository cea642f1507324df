"""Phone, syllable and word boundaries from speech and transcripts."""
