"""Simulation units (FMUs): their model descriptions, and the process in which their native code runs."""
