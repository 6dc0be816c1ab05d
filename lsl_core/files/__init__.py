"""Survey and result files."""
