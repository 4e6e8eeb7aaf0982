// Plays a .rpmrt file in Web Audio, with the WebAssembly build of rpmbank.h.
//
//   import { loadBank } from "./rpmbank.js";
//   const bank = await loadBank(context, await (await fetch("car.rpmrt")).arrayBuffer());
//   const engine = bank.createEngine();
//   engine.connect(context.destination);
//   engine.rpm.setTargetAtTime(4000, context.currentTime, 0.02);
//   engine.throttle.value = 1;

const WASM_BASE64 = "{{wasm}}";

/** For an RPM, a throttle or a load that the game does not know. */
export const UNKNOWN = -1;

/** A bank in WebAssembly's memory, and any number of voices. It needs no Web Audio. */
export class Core {
  constructor(module, bytes) {
    this.wasm = new WebAssembly.Instance(module).exports;
    this.end = this.wasm.memory.buffer.byteLength;
    this.spare = [];
    this.sizes = new Map();
    this.bank = this.take(this.wasm.rpmbank_bank_size());
    const place = this.take(bytes.length);
    new Uint8Array(this.wasm.memory.buffer).set(bytes, place);
    const status = this.wasm.rpmbank_open(this.bank, place, bytes.length);
    if (status) {
      const cause = this.text(this.wasm.rpmbank_describe(status));
      throw new Error(`This bank cannot be played. ${cause}`);
    }
    this.controls = []; // their names, by id
    for (let id = 0; this.wasm.rpmbank_control_name(id); id++) {
      this.controls.push(this.text(this.wasm.rpmbank_control_name(id)));
    }
    this.mostFrames = 1024;
    this.out = this.take(32 * 4 * this.mostFrames);
  }

  text(place) {
    const letters = new Uint8Array(this.wasm.memory.buffer, place, 200);
    return String.fromCharCode(...letters.subarray(0, letters.indexOf(0)));
  }

  take(size) {
    const place = this.end;
    this.end += 16 * Math.ceil(size / 16);
    const lacking = this.end - this.wasm.memory.buffer.byteLength;
    if (lacking > 0) this.wasm.memory.grow(Math.ceil(lacking / 65536));
    return place;
  }

  start(rateHz, channels, seed) {
    const size = this.wasm.rpmbank_voice_size(this.bank, rateHz, channels);
    if (!size) throw new RangeError("An engine plays 1 to 32 channels, at 4,000 to 384,000 Hz.");
    const spare = this.spare.findIndex((voice) => this.sizes.get(voice) === size);
    const voice = spare < 0 ? this.take(size) : this.spare.splice(spare, 1)[0];
    this.sizes.set(voice, size);
    this.wasm.rpmbank_start_in(voice, size, this.bank, rateHz, channels, seed);
    this.block = new Float32Array(this.wasm.memory.buffer, this.out, 32 * this.mostFrames);
    return voice;
  }

  /** Set a control by its name, such as "speed_kmh", for the blocks to come. NaN is unknown. */
  set(voice, name, value) {
    const id = this.controls.indexOf(name);
    if (id < 0) throw new RangeError(`There is no control ${name}. Use ${this.controls}.`);
    this.wasm.rpmbank_set(voice, id, value);
  }

  /** Fill an array for each of the voice's channels. */
  render(voice, outputs, rpm, throttle, load) {
    const { block, mostFrames } = this;
    for (let done = 0; done < outputs[0].length; done += mostFrames) {
      const frames = Math.min(outputs[0].length - done, mostFrames);
      this.wasm.rpmbank_render(voice, this.out, frames, rpm, throttle, load);
      for (let channel = 0; channel < outputs.length; channel++) {
        const output = outputs[channel];
        for (let i = 0; i < frames; i++) output[done + i] = block[i * outputs.length + channel];
      }
    }
  }
}

// This runs on the audio thread, from its own text: it can use nothing else in this file.
function worklet(Core) {
  const cores = new Map();
  const UNSET = 2 ** -100; // A speed of -1 is reverse, and an AudioParam cannot be NaN.
  class Engine extends AudioWorkletProcessor {
    static parameterDescriptors = [
      { name: "rpm", defaultValue: 0, minValue: -1, maxValue: 30000 },
      { name: "throttle", defaultValue: -1, minValue: -1, maxValue: 1 },
      { name: "load", defaultValue: -1, minValue: -1, maxValue: 1 },
      { name: "speed_kmh", defaultValue: UNSET, minValue: -1000, maxValue: 1000 },
    ];

    constructor({ processorOptions: { id, wasm, bytes, seed }, outputChannelCount }) {
      super();
      if (bytes) cores.set(id, new Core(new WebAssembly.Module(wasm), bytes));
      this.core = cores.get(id);
      this.voice = this.core.start(sampleRate, outputChannelCount[0], seed);
      this.port.onmessage = () => {
        if (this.voice) this.core.spare.push(this.voice);
        this.voice = 0;
      };
    }

    process(_inputs, [outputs], { rpm, throttle, load, speed_kmh }) {
      if (!this.voice) return false;
      const speed = speed_kmh.at(-1);
      this.core.set(this.voice, "speed_kmh", speed === UNSET ? Number.NaN : speed);
      this.core.render(this.voice, outputs, rpm.at(-1), throttle.at(-1), load.at(-1));
      return true;
    }
  }
  registerProcessor("rpmbank", Engine);
}

const prepared = new WeakMap();
let banks = 0;

async function addWorklet(context) {
  if (!context.audioWorklet) {
    throw new Error("Sound needs a secure page: open it from the disk, localhost or https.");
  }
  const code = `(${worklet})(${Core})`;
  try {
    // A page from the disk may not load a blob, and some sites forbid data.
    await context.audioWorklet.addModule(`data:text/javascript,${encodeURIComponent(code)}`);
  } catch {
    const blob = new Blob([code], { type: "text/javascript" });
    await context.audioWorklet.addModule(URL.createObjectURL(blob));
  }
}

export function fromBase64(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return bytes;
}

/** Check a .rpmrt file's bytes, and make them ready to play in an AudioContext. */
export async function loadBank(context, file) {
  const wasm = fromBase64(WASM_BASE64);
  let bytes = new Uint8Array(file);
  const checked = new Core(await WebAssembly.compile(wasm), bytes);
  const facts = ["lowRpm", "highRpm", "channels", "kmhPerRpm"];
  const [lowRpm, highRpm, channels, kmhPerRpm] = facts.map((f) => checked.wasm[f](checked.bank));
  if (!prepared.has(context)) prepared.set(context, addWorklet(context));
  await prepared.get(context);
  const id = banks++;
  let engines = 0;

  /** An AudioWorkletNode with `dispose()`, and AudioParams: rpm, throttle, load and speed_kmh. */
  function createEngine({ channelCount = channels, seed = engines++ } = {}) {
    if (!Number.isInteger(channelCount) || channelCount < 1 || channelCount > 32) {
      throw new RangeError("Give 1 to 32 channels.");
    }
    const node = new AudioWorkletNode(context, "rpmbank", {
      numberOfInputs: 0,
      outputChannelCount: [channelCount],
      parameterData: { rpm: kmhPerRpm ? UNKNOWN : lowRpm }, // A tone may follow its speed.
      processorOptions: { id, wasm, bytes, seed },
    });
    bytes = null; // All engines share the copy that the first one took to the audio thread.
    node.dispose = () => {
      node.disconnect();
      node.port.postMessage("dispose");
    };
    return Object.assign(node, Object.fromEntries(node.parameters));
  }
  return { lowRpm, highRpm, channels, createEngine };
}
