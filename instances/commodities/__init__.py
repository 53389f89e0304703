"""Several commodities on one network."""
