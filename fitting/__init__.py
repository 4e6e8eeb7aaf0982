"""Fit the network that hears an engine's speed. See docs/tracking.md."""
