"""What an editor needs for SMOL that is still being typed: error recovery, completion and formatting."""
