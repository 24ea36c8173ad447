"""What the user sets: typed, frozen settings, and the files that hold them."""
