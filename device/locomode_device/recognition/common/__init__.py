"""What all stages share: the record, the base classes, and the schedule of a hop."""
