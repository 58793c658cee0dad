"""Rebuilds what locomode has learnt from data: the ready-made models, and the set-up checks' signatures.

The programs are `ready_made` and `signatures`. May import what `tools.accuracy` does, and that folder too.
"""
