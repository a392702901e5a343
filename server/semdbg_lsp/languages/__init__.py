"""What each kind of file means to an editor."""
