"""A large corpus, a shard at a time. The process that starts the run holds no transcript, feature or boundary."""
