"""The effort during a run. Each source has a file, which says how it is read and in what ways it may be wrong."""
