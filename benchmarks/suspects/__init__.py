"""How often the suspects of a violation include the faulty line, on planted slips and on real bugs."""
