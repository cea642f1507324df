"""From text to words to phones: tokens, lexicons, G2P, phone sets and syllables."""
