"""The simulator: draws, and then a trial as four steps. `steps` is the place to start."""
