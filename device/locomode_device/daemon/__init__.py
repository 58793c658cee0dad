"""The program that runs on the leg: every 10 ms it reads the sensors, decides, and sends a frame.

Start at `loop.py`.
May import `home`, `mounting`, `recording`, `outputs`, `sampling`, `sensors` and `recognition`.
"""
