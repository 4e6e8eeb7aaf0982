// The page's car: the drivetrain of `rpmbank play`, whose settings and constants it is given.

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

export class Car {
  constructor(settings) {
    this.settings = settings;
    this.rpm = settings.idle_rpm;
    this.throttle = this.speedKmh = this.gear = this.shiftingS = this.cuttingS = 0;
  }

  shift(gear) {
    const wanted = clamp(gear, 0, this.settings.gear_ratios.length);
    if (wanted !== this.gear) this.shiftingS = this.gear > 0 ? this.settings.shift_s : 0;
    this.gear = wanted;
  }

  step(pressed, stepS) {
    const s = this.settings;
    const span = s.limiter_rpm - s.idle_rpm;
    if (this.rpm >= s.limiter_rpm) this.cuttingS = Math.max(s.limiter_cut_s, stepS);
    const isCut = this.shiftingS > 0 || this.cuttingS > 0;
    this.throttle += ((isCut ? 0 : pressed) - this.throttle) * (1 - Math.exp(-stepS / s.PEDAL_S));
    const pedal = isCut ? 0 : this.throttle;
    const height = (this.rpm - s.idle_rpm) / span;
    const friction =
      s.DRY_FRICTION * Math.tanh(height / s.GOVERNOR_WIDTH) + (1 - s.DRY_FRICTION) * height;
    const torque = pedal - (1 - pedal) * (s.engine_braking * friction + s.CHOKE * pedal * height);

    const top = s.gear_ratios.at(-1);
    const spin = (span / s.rev_up_s) * stepS;
    const pull = ((s.top_speed_kmh * top) / s.gear_ratios[0] ** 2 / s.first_gear_s) * stepS;
    const drag = s.ROLLING_DRAG + s.AIR_DRAG * (this.speedKmh / s.top_speed_kmh) ** 2;
    this.rpm = Math.max(this.rpm + torque * spin, 0);
    this.speedKmh = Math.max(this.speedKmh - pull * top * drag, 0);
    if (this.gear > 0 && this.shiftingS <= 0) {
      const ratio = s.gear_ratios[this.gear - 1];
      const rpmPerKmh = ((s.limiter_rpm / s.top_speed_kmh) * ratio) / top;
      const locking = (this.rpm - this.speedKmh * rpmPerKmh) / (spin + pull * ratio * rpmPerKmh);
      const least = -Math.min(s.CLUTCH_TORQUE, Math.max(s.limiter_rpm - this.rpm, 0) / spin);
      const clutch = clamp(locking, least, s.CLUTCH_TORQUE * clamp(height / s.LAUNCH_WIDTH, 0, 1));
      this.rpm -= clutch * spin;
      this.speedKmh += clutch * pull * ratio;
    }
    this.shiftingS -= stepS;
    this.cuttingS -= stepS;
  }
}
