"""The brake point, the limits, and the steering and learning of the brake."""
