"""What the trainers of all kinds share: the options, the data, and their input and output."""
