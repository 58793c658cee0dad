"""From samples to results. `chain.py` lists the stages in order, and `recognizer.py` is the way in.

It opens no device and reads no clock. It imports no other folder of this package.
"""
