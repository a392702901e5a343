"""What an editor needs: names, mistakes and completion, from text that may not parse. Nothing is run."""
