"""The simplex methods, their answers and certificates. Private: import from `netpivot`."""
