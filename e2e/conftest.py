collect_ignore = ["depot"]  # a project to debug, with tests of its own
