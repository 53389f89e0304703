"""Questions that take several solves: why a network is infeasible, and what its limits cost."""
