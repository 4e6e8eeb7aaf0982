"""The library's options by the window's names for them: its controls, in place of flags."""

_CONTROLS = {
    "cylinders": "Cylinders",
    "strokes": "Strokes",
    "rpm_range": "RPM range",
    "channels": "Channels",
    "step": "A loop every",
    "length": "Length",
    "size": "At most",
    "name": "Name",
    "rate": "Sample rate",
    "video": "Videos",
    "images": "Images",
    "window": "Length",
    "reviewed_only": "only what was reviewed",
    "rendering": "Render",
}
_OTHERS = {
    "no_lock": "“Lock” turned off",
    "labelling": "step 1",
    "update": "Export",
    "gauge": "the candidates under “Find”",
    "device": "the system's sound settings",
}


def control(option: str) -> str:
    if option in _CONTROLS:
        return f"“{_CONTROLS[option]}”"
    return _OTHERS.get(option, f"{option} in the project's file")
