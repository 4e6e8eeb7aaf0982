"""The throttle that a trace is given where no log has one."""

import numpy as np

from rpmbank.building.cut import cut
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace
from rpmbank.tracking.tracker import track_sound

TIME_S = np.arange(601) / 100
PEDAL = 1.0 * ((TIME_S % 2 >= 0.5) & (TIME_S % 2 < 1.1))
# The crank follows a tenth of a second after the pedal.
STABS = Trace(TIME_S, np.interp(TIME_S % 2, [0.6, 1.1, 2], [1800, 4500, 1800]), throttle=PEDAL)


def test_a_stab_shows_before_the_crank_has_moved_and_stays_out_of_the_bank():
    sound = engine_sound(STABS, rate_hz=8000)
    track = track_sound(sound, cylinders=4)
    throttle = track.trace.throttle
    assert throttle[[255, 455]].min() > 0.4 > 0.2 > throttle[[242, 442]].max()
    assert np.abs(throttle - PEDAL).mean() < 0.15
    assert track.logged_throttle is None
    assert np.isnan(cut(sound, track, name="stabs").cycles["throttle"]).all()


def test_a_logged_throttle_is_kept():
    log = Trace(TIME_S[::5], STABS.rpm[::5], throttle=np.full(121, 0.25))
    track = track_sound(engine_sound(STABS, rate_hz=8000), rough=log, rough_kind="log", cylinders=4)
    assert set(track.logged_throttle) == {0.25}
