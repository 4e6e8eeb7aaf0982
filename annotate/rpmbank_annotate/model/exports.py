"""What the window offers to export: the command's formats, and the trace."""

TRACE = "trace"
TITLES = {
    "loops": "Loops for FMOD, Wwise or Godot",
    "beamng": "A BeamNG mod",
    "sfz": "An SFZ instrument",
    "runtime": "A player for a game, in C",
    "web": "A web page, and a module for web games",
    "dataset": "A dataset of labelled clips",
    TRACE: "This take's trace, as CSV",
}
