"""The stages that judge a stretch of sound samples: gravity, stuck axes, and encoders and load cells."""
