"""IMU chips on SPI or I2C, with one file per chip. `fifo_chip.py` is what they share. May import `buses`."""
