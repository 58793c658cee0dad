"""Trains the network that gives gait phase and foot contact. See docs/outputs.md.

This folder may import the rest of `training`.

The shank's network learns from the measured contact of bliss and bath. Stairs, starts, stops, stroke
survivors and thighs have no measured contact, so their labels come from the rule in `swings.py`.
"""
