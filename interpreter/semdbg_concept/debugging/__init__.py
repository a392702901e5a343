"""Makes a concept program debuggable: it steps the program, and shows its state as a graph."""
