"""The steps that recipes are made of. Each takes the run's context and works on all utterances."""
