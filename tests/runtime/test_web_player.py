"""The exported page and module in headless Chromium."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from rpmbank import RpmbankWarning, Trace
from rpmbank_player import Controls, Drivetrain, export_runtime, open_engine
from rpmbank_player.drivetrain import Car
from rpmbank_player.runtime import sources
from rpmbank_player.runtime.page import car_settings
from tests.banks import simulated_bank
from tests.runtime.programs import pitch_error

pytestmark = pytest.mark.xdist_group("runtime")

NAME = "</title><script>window.ran=1</script> {{bank}} é"
SITE = "http://localhost/"  # answered by the test itself, and never by a socket
# Whatever is connected to the loudspeaker is also analysed.
TAP = """
const connect = AudioNode.prototype.connect;
AudioWorkletNode.prototype.connect = function (to) {
  window.tap = new AnalyserNode(this.context, { fftSize: 32768 });
  connect.call(this, window.tap);
  return connect.call(this, to);
};
window.heardFor = async (seconds) => {
  const { context } = tap, until = context.currentTime + seconds, wave = new Float32Array(32768);
  while (context.currentTime < until) await new Promise((go) => setTimeout(go, 20));
  tap.getFloatTimeDomainData(wave);
  return [[...wave], context.sampleRate];
};
"""


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    path = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with pytest.warns(RpmbankWarning, match="Latin"):
        return export_runtime(simulated_bank(), tmp_path_factory.mktemp("web"), name=NAME, web=True)


@pytest.fixture
def page(browser):
    page, faults = browser.new_page(has_touch=True, viewport={"width": 390, "height": 700}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda r: r.url.startswith(("file:", "data:", SITE)) or faults.append(r.url))
    yield page
    page.close()
    assert not faults


def serve(page, files):
    def answer(route):
        name = route.request.url.removeprefix(SITE)
        kind = "text/javascript" if name.endswith(".js") else "text/html"
        route.fulfill(body=files.get(name, b"<!doctype html>"), content_type=kind)

    page.route("**", answer)
    page.goto(SITE)


def test_the_page_works_from_the_disk_alone(page, web, tmp_path):
    page.add_init_script(TAP)
    page.goto(shutil.copyfile(web.with_name("index.html"), tmp_path / "sent.html").as_uri())
    assert page.title() == page.inner_text("h1") == NAME and not page.evaluate("window.ran")
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    def until_rpm(test):
        page.wait_for_function(f"Number(document.getElementById('rpm').textContent) {test}")

    box = page.locator("#pedal").bounding_box()
    spot = {"x": box["x"] + 20, "y": box["y"] + 5}
    page.mouse.move(**spot)
    page.mouse.down()
    until_rpm("> 5000")
    page.mouse.up()
    until_rpm("< 3000")
    touch = page.context.new_cdp_session(page)
    touch.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [spot]})
    until_rpm("> 5000")
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    until_rpm("< 4000")
    page.keyboard.press("ArrowRight")
    page.keyboard.down("Space")
    page.wait_for_function("parseInt(document.getElementById('speed').textContent) > 20")
    page.keyboard.up("Space")
    assert page.inner_text("#gear") == "1"

    page.locator("#hold").fill("3000")
    until_rpm("== 3000")
    samples, rate_hz = page.evaluate("heardFor(1)")
    assert pitch_error(samples, Trace([0, 1], [3000, 3000]), rate_hz) < 0.002


def test_the_manuals_module_follows_its_params_and_refuses_a_damaged_bank(page, web):
    module = web.with_name("rpmbank.js").read_bytes()
    serve(page, {"car.rpmrt": web.read_bytes(), "rpmbank.js": module})
    manual = (Path(__file__).parents[2] / "docs/runtime.md").read_text()
    example = re.search(r"(?s)```js\nimport .*?\n(.*?)```", manual)[1]
    samples, fault = page.evaluate(
        """async () => {
        const { loadBank } = await import("./rpmbank.js");
        const context = new OfflineAudioContext(1, 4 * 44100, 44100);
        EXAMPLE
        engine.rpm.setValueAtTime(3000, 2).linearRampToValueAtTime(5000, 4);
        bank.createEngine({ channelCount: 2 }).dispose();
        const cut = (await (await fetch("car.rpmrt")).arrayBuffer()).slice(0, 999);
        const fault = await loadBank(context, cut).catch((error) => error.message);
        return [[...(await context.startRendering()).getChannelData(0)], fault];
        }""".replace("EXAMPLE", example)
    )
    assert pitch_error(samples[2 * 44_100 :], Trace([0, 2], [3000, 5000]), 44_100) < 0.002
    assert pitch_error(samples[44_100 : 2 * 44_100], Trace([0, 1], [3000] * 2), 44_100) < 0.002
    assert "damaged or cut short" in fault


def test_a_tone_in_the_module_follows_its_speed_on_six_channels(page, tmp_path):
    file = export_runtime("future", tmp_path, web=True)
    files = {"car.rpmrt": file.read_bytes(), "rpmbank.js": (tmp_path / "rpmbank.js").read_bytes()}
    serve(page, files)
    samples = page.evaluate(
        """async () => {
        const { loadBank } = await import("./rpmbank.js");
        const context = new OfflineAudioContext(6, 24000, 48000);
        const bank = await loadBank(context, await (await fetch("car.rpmrt")).arrayBuffer());
        const engine = bank.createEngine({ channelCount: 6 });
        engine.connect(context.destination);
        engine.speed_kmh.value = -60;
        return [...(await context.startRendering()).getChannelData(5)];
        }"""
    )
    wanted = open_engine(file).render(Controls.of(24_000, None, speed_kmh=60))[:, 1]
    assert wanted.std() > 0.02 and np.abs(samples - wanted).max() < 1e-5


def test_the_pages_car_is_the_drivetrain_of_play(page):
    throttle, gear = np.repeat([[1, 1, 0.5, 1, 0, 0], [0, 1, 2, 3, 1, 0]], 400, axis=1)
    wanted = Car(Drivetrain.of(None, (900, 7000))).run(throttle, gear, step_s=0.004)[0]
    program = (sources() / "web/car.js").read_text().replace("export ", "")
    driven = page.evaluate(
        """([settings, throttle, gear]) => { PROGRAM; const car = new Car(settings);
        return throttle.map((t, i) => (car.shift(gear[i]), car.step(t, 0.004), car.rpm));
        }""".replace("PROGRAM", program),
        [car_settings((900, 7000)), throttle.tolist(), gear.tolist()],
    )
    assert driven == pytest.approx(wanted, rel=1e-6)
