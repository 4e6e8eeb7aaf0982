// node runtime_speed.mjs MODULE.mjs PLAYER.wasm BANK.rpmrt: one voice of runtime_speed.c, in Node.
import { readFileSync } from "node:fs";

const [RATE_HZ, BLOCK, SECONDS, TRIES] = [48000, 128, 120, 7];
const { Core, UNKNOWN } = await import(process.argv[2]);
const [wasm, bank] = process.argv.slice(3).map((path) => readFileSync(path));
const core = new Core(new WebAssembly.Module(wasm), bank);
const [low, high] = [core.wasm.lowRpm(core.bank), core.wasm.highRpm(core.bank)];
const [voice, outputs] = [core.start(RATE_HZ, 1, 0), [new Float32Array(BLOCK)]];
let least = Infinity;
for (let attempt = 0; attempt < TRIES; attempt++) {
  const start = process.cpuUsage();
  for (let block = 0; block < (SECONDS * RATE_HZ) / BLOCK; block++) {
    const timeS = ((block * BLOCK) / RATE_HZ) % 12;
    const height = Math.min(Math.max(timeS < 6 ? timeS / 4 : (10 - timeS) / 4, 0.1), 0.9);
    core.render(voice, outputs, low + height * (high - low), Number(timeS < 6), UNKNOWN);
  }
  least = Math.min(least, process.cpuUsage(start).user / 1e6 / SECONDS);
}
console.log(least);
