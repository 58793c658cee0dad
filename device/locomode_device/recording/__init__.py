"""Writes what the sensors read to the board's card, as it comes."""
