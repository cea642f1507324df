"""The one way from a corpus to its boundaries: open shards, cut, fit on a sample, align each shard, publish."""
