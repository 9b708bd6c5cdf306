"""A scenario's series: read as they were written, lined up in time, and cut into rounds."""
