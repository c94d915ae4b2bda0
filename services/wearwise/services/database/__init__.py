"""The database, which is the only truth: SQLite in the data folder, or PostgreSQL."""
