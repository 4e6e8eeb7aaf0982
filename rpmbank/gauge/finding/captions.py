"""What a caption says of the display that it belongs to. Captions are in lower case."""

import re

# Small print is often half read, so these also take what tends to be made of it.
REVS = re.compile(
    r"r[. ]?p[. ]?[mnh]|(?<![a-z])(1|u|r|t|tr|rev|ot|obr?) ?/ ?m[il1n]|[ur]min|min ?(-1|⁻|[x×])"
    r"|giri|\brevs?\b|\btach\b|tachometer|engine ?speed|drehzahl|r[ée]gime|об ?/ ?м|转速|轉速|回転"
)
TIMES = re.compile(r"[x×*] ?(10+)(?!0*k)|\b(10+) ?[x×]")
SPEED = re.compile(r"km ?/? ?h|m/h|mph|kph|^speed")
# The speed of something else, or one that is set or remembered.
NOT_NOW = re.compile(
    r"max|^min\W*r|peak|lim|shift|red ?line|target|idle|launch|\bset ?\w|avg|average|warn|cut"
    r"|dyno|fan|pump|turbo|wheel|shaft|rotor|spindle|cadence|cpu|gpu|@| at$"
)
OTHER_GAUGE = re.compile(r"psi|\bm?bar\b|[kh]pa|volt|kg|lb|press|vacu|boost|amper")
OTHER = re.compile(
    rf"{SPEED.pattern}|{OTHER_GAUGE.pattern}|temp|fuel|oil|water|gear|odo|trip|lap|time|alt|dist"
    r"|power|torque|batt|[°℃℉%]|^(km|mi|miles|m|ft|k?wh?|hp|nm|v|l|m?s|hz|h|hrs)\b"
)


def says_revs(text: str) -> int:
    """1 if the caption names the engine's speed, -1 if it names something else, or else 0."""
    if NOT_NOW.search(text):
        return -1
    if REVS.search(text):
        return 1
    return -1 if OTHER.search(text) else 0


def multiplier_in(text: str) -> int | None:
    if re.match(r"k( ?rpm)?$", text):
        return 1000
    found = TIMES.search(text.replace("o", "0"))
    return min(int(found[1] or found[2]), 1000) if found else None
