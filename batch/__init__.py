"""Many instances on dask. Private: import from `netpivot`."""
