"""What every layer shares: times, tiers, array types and errors."""
