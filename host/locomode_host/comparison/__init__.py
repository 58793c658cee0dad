"""Trains several recipes on the same data, and scores them on the same rows. See docs/kinds.md.

Start at `results.py`. May import `recordings`, `scoring`, `training` and the board's `recognition`.
"""
