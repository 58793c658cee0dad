"""Trains the kinds from papers, and their variants `dts-b-plus` and `gmm-plus`. See docs/kinds.md."""
