"""Solving for several commodities: on the expanded network, or by column generation."""
