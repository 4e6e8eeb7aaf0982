"""Hold a display still, whatever the camera does."""
