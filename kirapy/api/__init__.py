"""What `import kirapy` offers."""
