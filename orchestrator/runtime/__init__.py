"""What a run has besides its method: the lock, the fingerprint, the cache, the workers and publishing."""
