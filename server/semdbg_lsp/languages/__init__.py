"""One class for each kind of file, which implements `analysis.File`."""
