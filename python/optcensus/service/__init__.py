"""The stopping rule over HTTP: a thin shell around `Census`, with SQLite beneath it."""
