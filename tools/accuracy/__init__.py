"""Accuracy on real recordings.

The programs are `report` and `simulation`. May import the three packages, `tools.shared_data` and
`tools.tables`.
"""
