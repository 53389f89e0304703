"""The release. It is kept here because batches, which compare it across workers, are the lowest layer to need it."""

VERSION = "0.1.0"
