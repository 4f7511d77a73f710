"""What holds every commit to the releases before it."""
