"""Reads a text table, and finds its columns of samples, times and device names, with their units.

Read `column_choice.py` first. Imports no other folder of `importers`.
"""
