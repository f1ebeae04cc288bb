"""Text to a table: the first of the three steps in which a log is read. `estimation` takes the other two."""
