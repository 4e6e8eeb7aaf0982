// The blind test. Each pair holds a real clip and then a played one, as WAV files in base 64.

const pairs = JSON.parse(document.querySelector("#pairs").textContent);
const playButtons = [...document.querySelectorAll(".play")];
const chooseButtons = [...document.querySelectorAll(".choose")];
const audio = new Audio();
const heard = new Set();
let waiting = [];
let pair = null;
let realSide = 0;
let right = 0;

// The chance of getting `least` or more of `count` right by tossing a coin.
function chanceOf(least, count) {
  let ways = 1;
  let total = 0;
  for (let wrong = 0; wrong <= count - least; wrong++) {
    total += ways;
    ways = (ways * (count - wrong)) / (wrong + 1);
  }
  return total / 2 ** count;
}

function showPlaying(side) {
  for (const [index, button] of playButtons.entries()) {
    button.classList.toggle("playing", index === side);
  }
}

function showResult() {
  const chance = chanceOf(right, pairs.length);
  const odds =
    chance < 0.1
      ? `about 1 time in ${Math.round(1 / chance).toLocaleString("en")}`
      : `${Math.round(100 * chance)} times in 100`;
  const verdict =
    chance < 0.05
      ? "So you can probably tell them apart."
      : "So this does not show that you can tell them apart.";
  document.querySelector("#score").textContent = `You were right in ${right} of ${pairs.length} pairs.`;
  document.querySelector("#odds").textContent = `Guessing does as well or better ${odds}. ${verdict}`;
}

function nextPair() {
  audio.pause();
  showPlaying(null);
  heard.clear();
  [pair] = waiting.splice(Math.floor(Math.random() * waiting.length), 1);
  realSide = Math.floor(Math.random() * 2);
  for (const button of chooseButtons) button.disabled = true;
  document.querySelector("#progress").textContent =
    `Pair ${pairs.length - waiting.length} of ${pairs.length}`;
  document.querySelector("#question").hidden = !pair;
  document.querySelector("#result").hidden = Boolean(pair);
  if (!pair) showResult();
}

function start() {
  waiting = [...pairs];
  right = 0;
  nextPair();
}

for (const side of [0, 1]) {
  playButtons[side].addEventListener("click", () => {
    audio.src = `data:audio/wav;base64,${pair[side === realSide ? 0 : 1]}`;
    audio.play().catch(() => {}); // It is rejected when another clip interrupts it.
    showPlaying(side);
    heard.add(side);
    for (const button of chooseButtons) button.disabled = heard.size < 2;
  });
  chooseButtons[side].addEventListener("click", () => {
    if (side === realSide) right++;
    nextPair();
  });
}
audio.addEventListener("ended", () => showPlaying(null));
document.querySelector("#again").addEventListener("click", start);
start();
