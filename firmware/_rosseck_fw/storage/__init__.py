"""The board's own log, and the samples that it can send again."""
