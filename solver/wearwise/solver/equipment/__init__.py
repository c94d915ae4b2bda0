"""Equipment of several components that share visits to a workshop."""
