"""Answers, reports and dumps in the forms in which they leave the program."""
