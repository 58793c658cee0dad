"""Trains the default kind. Start at `trainer.py`. Most of the other files make more clips to train on."""
