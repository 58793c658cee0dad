"""Measures how soon the recognizer notices a fault that begins in mid-walk, and what a false alarm costs."""
