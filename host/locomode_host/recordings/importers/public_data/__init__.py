"""One reader per public data set, and `archive.py`, which opens the download. May import `tables`."""
