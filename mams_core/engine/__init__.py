"""How a design behaves: simulation and numerical integration."""
