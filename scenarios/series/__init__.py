"""Reads a scenario's series, lines them up in time, and cuts them into rounds."""
