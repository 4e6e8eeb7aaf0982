"""Read a bar: the RPM is where its lit part ends."""
