"""How code is compiled, and the passes that run on the CPU or a GPU. Private: import from `netpivot`."""
