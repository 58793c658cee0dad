"""Makes one recording of several devices: checks them, places them, and aligns their times and axes.

Imports no other folder of `importers`.
"""
