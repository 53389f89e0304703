"""The network simplex for pure minimum-cost flow, with single and double pivots."""
