"""Writes the sensors' samples to the board's SD card as they arrive, for `record` and `run --record`.

May import `home`, `sampling`, `outputs`, `sensors` and `recognition`.
"""
