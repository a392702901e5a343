"""What the tests share: ways to open programs, drive the adapter, and generate inputs."""
