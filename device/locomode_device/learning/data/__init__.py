"""What a network learns from: labelled ticks, their augmentation, and the batches that they make."""
