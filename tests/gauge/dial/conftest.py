import pytest

from rpmbank.labels import labels_path
from rpmbank.media.video_writer import write_video


@pytest.fixture
def filmed(tmp_path):
    """Film a case. Gives the film, and the path of its video, beside which its labels lie."""

    def run(case, *, duration_s=4.0, rate_hz=12.0, sound=None):
        film, path = case.film(duration_s=duration_s, rate_hz=rate_hz), tmp_path / "drive.mp4"
        write_video(path, film.frames(), sound=sound, crf=20, preset="ultrafast")
        case.labels(film).save(labels_path(path))
        return film, path

    return run
