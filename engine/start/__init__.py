"""Ways to get near the optimum before the first pivot. No answer rests on them being right."""
