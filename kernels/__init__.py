"""Reduced-cost scans over plain arrays, on the CPU and the GPU. Private: import from `netpivot`."""
