"""What a problem is: networks, their validation, files and generators. Private: import from `netpivot`."""
