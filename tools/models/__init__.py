"""Rebuilds what locomode has learnt from data: the ready-made models, and the set-up checks' signatures.

The programs are `ready_made`, `figures`, `pages` and `signatures`. May import `tools.accuracy`, and what
that folder imports.
"""
