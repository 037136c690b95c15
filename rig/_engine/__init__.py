"""The engine: streams blocks to a stand, guards it, and plays a programme on it."""
