"""A problem restated for the methods: its standard form, its shape, and its tiers of cost."""
