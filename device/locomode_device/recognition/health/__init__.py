"""The first stage: whether a sample may be used at all. Start at `stage.py`."""
