// The page: a rev counter, a pedal, gears and a hold.
import { Car } from "./car.js";
import { fromBase64, loadBank } from "./rpmbank.js";

const STEP_S = 0.004;
const AHEAD_S = 0.04; // the car runs this far ahead of the sound, to outlast a late timer
const SWEEP_DEG = 250;

const byId = (id) => document.getElementById(id);
const settings = JSON.parse(byId("settings").textContent);
const car = new Car(settings);
const topRpm = 1000 * Math.ceil((1.04 * settings.limiter_rpm) / 1000);
const degrees = (rpm) => SWEEP_DEG * (rpm / topRpm - 0.5);
const pressed = { pointer: 0, key: 0 };
let [context, engine] = [];
let carS = 0;

function drawDial() {
  const add = (kind, attributes) => {
    const part = document.createElementNS(byId("scale").namespaceURI, kind);
    for (const [name, value] of Object.entries(attributes)) part.setAttribute(name, value);
    return byId("scale").appendChild(part);
  };
  const major = topRpm > 12000 ? 2000 : 1000;
  for (let rpm = 0; rpm <= topRpm; rpm += major / 4) {
    const isMajor = rpm % major === 0;
    const kind = `${isMajor ? "major" : "minor"} ${rpm >= settings.limiter_rpm ? "red" : ""}`;
    const transform = `rotate(${degrees(rpm)})`;
    add("line", { y1: -92, y2: isMajor ? -81 : -87, class: kind, transform });
    if (isMajor) {
      const angle = (degrees(rpm) * Math.PI) / 180;
      const place = { x: 68 * Math.sin(angle), y: -68 * Math.cos(angle), class: kind };
      add("text", place).textContent = rpm / 1000;
    }
  }
}

function show() {
  byId("needle").setAttribute("transform", `rotate(${degrees(engine ? car.rpm : 0)})`);
  byId("rpm").textContent = engine ? 10 * Math.round(car.rpm / 10) : 0;
  byId("gear").textContent = car.gear || "N";
  byId("speed").textContent = `${Math.round(car.speedKmh)} km/h`;
  byId("pedal").style.setProperty("--pressed", Math.max(pressed.pointer, pressed.key));
  requestAnimationFrame(show);
}

function drive() {
  carS = Math.max(carS, context.currentTime);
  for (; carS < context.currentTime + AHEAD_S; carS += STEP_S) {
    const pedal = Math.max(pressed.pointer, pressed.key);
    if (byId("holding").checked) {
      car.rpm += (byId("hold").valueAsNumber - car.rpm) * 0.05;
      car.throttle += (Math.max(pedal, 0.2) - car.throttle) * 0.2;
    } else {
      car.step(pedal, STEP_S);
    }
    engine.rpm.linearRampToValueAtTime(car.rpm, carS + STEP_S);
    engine.throttle.linearRampToValueAtTime(car.throttle, carS + STEP_S);
    engine.speed_kmh.linearRampToValueAtTime(car.speedKmh, carS + STEP_S);
  }
}

async function ignite() {
  try {
    context = new AudioContext({ latencyHint: "interactive" });
    if (navigator.audioSession) navigator.audioSession.type = "playback"; // despite a mute switch
    const bank = await loadBank(context, fromBase64(byId("bank").textContent));
    engine = bank.createEngine({ channelCount: Math.min(bank.channels, 2) });
    engine.rpm.value = car.rpm;
    engine.connect(context.destination);
    setInterval(drive, 10);
    byId("start").textContent = "Stop";
  } catch (error) {
    byId("message").textContent = error.message;
  }
}

// A browser gives sound only after a press.
function run() {
  if (!context) ignite();
  context?.resume();
  if (engine) byId("start").textContent = "Stop";
}

function stop() {
  context?.suspend();
  byId("start").textContent = "Start";
}

function press(event) {
  if (event.type === "pointerdown") byId("pedal").setPointerCapture(event.pointerId);
  if (!byId("pedal").hasPointerCapture(event.pointerId)) return;
  const { top, height } = byId("pedal").getBoundingClientRect();
  pressed.pointer = Math.min(Math.max(1.4 * (1 - (event.clientY - top) / height) + 0.1, 0.1), 1);
  run();
}

const GEAR_KEYS = { ArrowRight: 1, KeyD: 1, ArrowLeft: -1, KeyA: -1 };
const PEDAL_KEYS = ["Space", "ArrowUp", "KeyW"];

function key(event) {
  const isDown = event.type === "keydown";
  const isSliding = event.target === byId("hold") && event.code.startsWith("Arrow");
  if (isSliding || (isDown && (event.ctrlKey || event.metaKey || event.altKey))) return;
  if (PEDAL_KEYS.includes(event.code)) pressed.key = Number(isDown);
  else if (event.code in GEAR_KEYS) {
    if (isDown && !event.repeat) car.shift(car.gear + GEAR_KEYS[event.code]);
  } else if (event.code === "KeyN") car.shift(0);
  else return;
  event.preventDefault();
  run();
}

Object.assign(byId("hold"), {
  min: 10 * Math.ceil(settings.idle_rpm / 10),
  max: 10 * Math.floor(settings.limiter_rpm / 10),
  oninput() {
    byId("holding").checked = true;
    run();
  },
});
byId("holding").onchange = run;
byId("start").onclick = () => (engine && context.state === "running" ? stop() : run());
byId("down").onclick = () => car.shift(car.gear - 1);
byId("up").onclick = () => car.shift(car.gear + 1);
byId("pedal").onpointerdown = byId("pedal").onpointermove = press;
byId("pedal").onpointerup = run; // To a phone, only the end of a touch is a press.
byId("pedal").onlostpointercapture = () => {
  pressed.pointer = 0;
};
byId("pedal").oncontextmenu = (event) => event.preventDefault();
addEventListener("keydown", key);
addEventListener("keyup", key);
addEventListener("blur", () => {
  pressed.key = 0;
});
document.addEventListener("visibilitychange", () => document.hidden && stop());
drawDial();
show();
