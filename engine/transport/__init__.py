"""Transport and assignment, between all rows and all columns, without a list of the pairs."""
