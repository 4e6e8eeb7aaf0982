// Plays a .rpmrt file in Web Audio, with the WebAssembly build of rpmbank.h.
//
//   import { loadBank } from "./rpmbank.js";
//   const bank = await loadBank(context, await (await fetch("car.rpmrt")).arrayBuffer());
//   const engine = bank.createEngine();
//   engine.connect(context.destination);
//   engine.rpm.setTargetAtTime(4000, context.currentTime, 0.02);
//   engine.throttle.value = 1;

const WASM_BASE64 = "{{wasm}}";

/** For a throttle or a load that the game does not know. */
export const UNKNOWN = -1;

/** A bank in WebAssembly's memory, and any number of voices. It needs no Web Audio. */
export class Core {
  constructor(module, bytes) {
    this.wasm = new WebAssembly.Instance(module).exports;
    this.end = this.wasm.memory.buffer.byteLength;
    this.spare = [];
    this.bank = this.take(this.wasm.bankSize());
    const place = this.take(bytes.length);
    new Uint8Array(this.wasm.memory.buffer).set(bytes, place);
    const status = this.wasm.rpmbank_open(this.bank, place, bytes.length);
    if (status) {
      const text = new Uint8Array(this.wasm.memory.buffer, this.wasm.rpmbank_describe(status), 200);
      const cause = String.fromCharCode(...text.subarray(0, text.indexOf(0)));
      throw new Error(`This bank cannot be played. ${cause}`);
    }
    this.mostFrames = 1024;
    this.out = this.take(2 * 4 * this.mostFrames);
  }

  take(size) {
    const place = this.end;
    this.end += 16 * Math.ceil(size / 16);
    const lacking = this.end - this.wasm.memory.buffer.byteLength;
    if (lacking > 0) this.wasm.memory.grow(Math.ceil(lacking / 65536));
    return place;
  }

  start(rateHz, channels, seed) {
    const voice = this.spare.pop() ?? this.take(this.wasm.voiceSize());
    if (!this.wasm.rpmbank_start(voice, this.bank, rateHz, channels, seed)) {
      throw new RangeError("An engine plays 1 or 2 channels, at 4,000 to 384,000 Hz.");
    }
    this.block = new Float32Array(this.wasm.memory.buffer, this.out, 2 * this.mostFrames);
    return voice;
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
  class Engine extends AudioWorkletProcessor {
    static parameterDescriptors = [
      { name: "rpm", defaultValue: 0, minValue: 0, maxValue: 30000 },
      { name: "throttle", defaultValue: -1, minValue: -1, maxValue: 1 },
      { name: "load", defaultValue: -1, minValue: -1, maxValue: 1 },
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

    process(_inputs, [outputs], { rpm, throttle, load }) {
      if (!this.voice) return false;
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
  const [lowRpm, highRpm, channels] = ["lowRpm", "highRpm", "channels"].map((fact) =>
    checked.wasm[fact](checked.bank),
  );
  if (!prepared.has(context)) prepared.set(context, addWorklet(context));
  await prepared.get(context);
  const id = banks++;
  let engines = 0;

  /** An AudioWorkletNode with the AudioParams `rpm`, `throttle` and `load`, and `dispose()`. */
  function createEngine({ channelCount = channels, seed = engines++ } = {}) {
    if (channelCount !== 1 && channelCount !== 2) throw new RangeError("Give 1 or 2 channels.");
    const node = new AudioWorkletNode(context, "rpmbank", {
      numberOfInputs: 0,
      outputChannelCount: [channelCount],
      parameterData: { rpm: lowRpm },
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
