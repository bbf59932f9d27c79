"""The speed to hold and the place to coast."""
