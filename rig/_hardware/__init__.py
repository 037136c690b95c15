"""Adapters between the engine and a stand, real or virtual."""
