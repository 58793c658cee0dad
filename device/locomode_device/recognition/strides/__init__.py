"""Speed, slope and stride length, by integrating a shank's or foot's IMU from one mid-stance to the next.

Start at `stage.py`. docs/strides.md has the method and its accuracy.
"""
