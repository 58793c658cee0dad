"""One reader per file format. `detection.py` picks the reader, and `any_csv.py` takes the other tables.

May import `tables`, `merging` and `public_data`.
"""
