"""WitMotion sensors, by wire and by Bluetooth. Start at `driver.py`. May import `ports`."""
