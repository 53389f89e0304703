"""The dual simplex, on the forest and the working basis of GenNetEq."""
