"""GenNetEq: the simplex method for networks with gains and equal-flow sets."""
