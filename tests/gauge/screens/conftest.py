import pytest

from rpmbank.media.video_writer import write_video
from rpmbank.synthetic.screen_cases import SCREEN_CASES


@pytest.fixture
def filmed(tmp_path):
    """Film a case, by its name or itself. Gives the film and the path of its video."""

    def run(case, *, duration_s=4.0, rate_hz=10.0):
        film = SCREEN_CASES.get(case, case).film(duration_s=duration_s, rate_hz=rate_hz)
        write_video(tmp_path / "screen.mp4", film.frames(), crf=20, preset="ultrafast")
        return film, tmp_path / "screen.mp4"

    return run
