"""Driving a runtime: where to stop, in either direction, and what to report there."""
