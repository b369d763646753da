"""Which design to run: boundary families, optimisers and calibration."""
