"""Hidden Markov models: Gaussian scoring, searches, posteriors and estimation. Arrays in, arrays out."""
