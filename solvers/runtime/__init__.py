"""What every method runs on: the clock and its record, workers, units and the compiler."""
