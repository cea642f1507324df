"""From the search's path to final boundaries and tiers."""
