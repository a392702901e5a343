"""The interactive debugger of the terminal."""
