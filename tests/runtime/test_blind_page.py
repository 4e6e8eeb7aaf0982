"""The page of `evaluate --blind`, taken in headless Chromium."""

import shutil

import pytest
import soundfile

from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace
from tests.banks import simulated_bank

pytestmark = pytest.mark.xdist_group("runtime")
# Notes which clip is playing, as a listener with perfect ears would know.
SPY = """const play = Audio.prototype.play;
Audio.prototype.play = function () { window.clip = this; return play.call(this); };"""
IS_REAL = """JSON.parse(document.querySelector("#pairs").textContent)
  .some(([real]) => clip.src.endsWith(real))"""


def evaluated(cli, folder, seconds):
    bank, recording = folder / "a & {{pairs}}.rpmbank", folder / "other.wav"
    simulated_bank().save(bank)
    sound = engine_sound(Trace([0, seconds], [2000, 4000]), rate_hz=8000)
    soundfile.write(recording, sound.samples, 8000)
    return cli("evaluate", bank, recording, "--blind", "-o", folder / "test.html")


def test_a_listener_is_scored_against_chance(cli, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    path = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    assert "test.html" in evaluated(cli, tmp_path, 5).out
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=path).new_page()
        page.add_init_script(SPY)
        page.goto((tmp_path / "test.html").as_uri())
        assert page.inner_text("h1").endswith("a & {{pairs}}")
        for wrong, told in (
            (0, "3 of 3 pairs.*13 times in 100"),
            (1, "2 of 3 pairs.*50 times in 100"),
        ):
            for pair in range(3):
                page.click("text=Play B")
                assert page.is_disabled("text=A is real")
                page.click("text=Play A")
                page.wait_for_function("clip.duration === 1.5")
                page.click(
                    f"text={'A' if page.evaluate(IS_REAL) != (pair < wrong) else 'B'} is real"
                )
            assert all(part in page.inner_text("#result") for part in told.split(".*"))
            page.click("text=Start again")


def test_a_recording_that_is_too_short_is_refused(cli, tmp_path):
    assert "Give a longer one" in " ".join(evaluated(cli, tmp_path, 2.5).err.split())
    assert not (tmp_path / "test.html").exists()
