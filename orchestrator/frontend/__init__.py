"""Feature extraction: filter banks, channel estimation, enhancement and normalised cepstra."""
