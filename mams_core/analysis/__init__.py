"""A running trial: its statistics, updated bounds, forecasts and estimates. Nothing is cached."""
