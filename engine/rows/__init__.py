"""Any number of side constraints: as rows of the working basis, or by a search on their prices."""
