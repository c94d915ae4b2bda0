"""The solver of a unit: its grid, the tables on that, and the sweeps over them."""
