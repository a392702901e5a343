"""Tests in real editors. `make e2e` sets them up."""
