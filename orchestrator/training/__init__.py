"""Training and adapting the phone HMMs."""
