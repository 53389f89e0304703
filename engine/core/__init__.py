"""What the methods share: trees, searches, maximum flow, matrices, the clock and the tolerances."""
