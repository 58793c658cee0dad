"""The stages that run a network: `stage.py` for the modes, and `gait.py` for phase and contact.

`rnn_plus.py` is the default kind, and `published/` has the others.
"""
