"""The one home of rest and motion. `parameters.py` defines them.

`stage.py` judges each tick, by the angular rate. `moments.py`, `oscillation.py` and `seconds.py` judge whole
seconds, which is what the set-up checks need.
"""
