"""What `rig count` does and prints."""
