"""The interfaces to a program: its state at one moment, and the runtime that moves it."""
