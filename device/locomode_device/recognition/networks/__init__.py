"""The stage that gives a probability for each mode, and the runtime of each kind of model.

`rnn_plus.py` is the default kind, and `published/` has the others. `stage.py` has their interface.
"""
