"""Ways to good plans, which prove nothing."""
