"""What the user allows: settings, limits on time, and the hosts that may be reached."""
