"""Which tick does which heavy work, so that no step has to do all of it.

The ticks of a *hop* are its *turns*. They are counted from the first sample after a break.

    turn 0    the modes' network prepares its next run; set-up checks of the second and fourth IMU
    turn 1    the gait network runs, and the phase is planned for four ticks
    turn 2    the gait network prepares its next run; set-up checks of the first and third IMU
    turn 3    the modes' network runs

A network prepares on the first tick that it is given, and runs on the last of each hop. The schedule decides
which samples a network sees together. So a change here changes the answers of released models.
"""

HOP = 4
# The gait network leaves out this many samples after a break, which shifts its hops against the other's.
GAIT_DELAY_TICKS = 2
# The turns on which the set-up checks take a sample. The IMUs alternate between them.
SETUP_TURNS = (2, 0)
# Judging a second of motion is too much work for one tick, so it is spread over this many hops.
JUDGING_HOPS = 3
