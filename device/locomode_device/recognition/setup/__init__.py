"""The stage that notices an IMU that is strapped on, scaled or wired wrongly. See docs/mounting.md.

`rules.py` and `signature.py` say what speaks against a set-up, and `monitor.py` weighs that evidence over
time. `stage.py` turns a verdict into an outage.
"""
