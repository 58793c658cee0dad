"""A board's home folder: its settings, each wearer's two model slots, and the sockets of its daemon.

May import `sensors` and `recognition`. `paths.py` and `study.py` need no numpy: a new board may lack it.
"""
