"""Sensors behind a microcontroller that prints CSV. Start at `driver.py`. May import `ports`."""
