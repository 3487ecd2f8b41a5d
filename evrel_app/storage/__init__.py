"""SQLite: the work that people have typed."""
