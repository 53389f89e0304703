"""A basis that is kept between solves, and the pivots from it after a change or along a parameter."""
