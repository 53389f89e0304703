"""How code is compiled, and reduced-cost scans on the CPU and the GPU. Private: import from `netpivot`."""
