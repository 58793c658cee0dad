"""Speed, slope and stride length, by integrating a shank's or foot's IMU from one mid-stance to the next.

Start at `stage.py`. docs/outputs.md says what users can rely on.

1. `swings.py` finds the landings. The last two stances predict the length of the next.
2. `strapdown.py` integrates the readings to an attitude, a velocity and a position, with gravity still in.
3. `mid_stance.py` finds gravity, because the ankle is still at both ends. That gives the length and the rise.
4. If that gravity differs from its size at rest, the accelerometer missed part of the heel strike, and the
   rise is corrected. A shank's rise also gets a small share of the length, since level walking otherwise
   reads downhill. Neither correction draws the slope towards zero.
5. `trust.py` gives the slope an expected error. A stride with a large one is not reported.

A thigh has no moment at which its velocity is known. The three sagittal channels miss all motion out of their
plane, which made the speed's error up to four times as large. So neither gives strides.
"""
