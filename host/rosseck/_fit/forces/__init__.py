"""The forces in the equation of motion. Each has a file, with its unknowns and what is known of them beforehand."""
