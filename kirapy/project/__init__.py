"""Kira and Reduze projects: YAML, jobs, the store and result files."""
