/* The steps of the car in drivetrain.py, which explains its settings and constants. */

typedef struct {
    double idle_rpm, limiter_rpm, limiter_cut_s, rev_up_s, engine_braking, shift_s, first_gear_s;
    double top_speed_kmh, choke, dry_friction, governor_width, clutch_torque, launch_width;
    double rolling_drag, air_drag;
    double rpm, throttle, load, speed_kmh, gear, shifting_s, cutting_s; /* these change */
} drivetrain;

#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define GREATER(a, b) ((a) > (b) ? (a) : (b))

/* Speed the engine and the car up by a step. Returns the torque in the clutch. */
static double move(drivetrain *car, const double *ratios, int64_t gears, double torque,
                   double height, double step_s) {
    /* What a step of full torque adds: RPM to the free engine, km/h to the car per unit of ratio.
     */
    double top_ratio = ratios[gears - 1];
    double spin = (car->limiter_rpm - car->idle_rpm) / car->rev_up_s * step_s;
    double pull =
        car->top_speed_kmh * top_ratio / (ratios[0] * ratios[0]) / car->first_gear_s * step_s;
    double pace = car->speed_kmh / car->top_speed_kmh;
    double drag = pull * top_ratio * (car->rolling_drag + car->air_drag * pace * pace);
    car->rpm = GREATER(car->rpm + torque * spin, 0);
    car->speed_kmh = GREATER(car->speed_kmh - drag, 0);
    if (car->gear == 0 || car->shifting_s > 0)
        return 0;
    double ratio = ratios[(int)car->gear - 1];
    double rpm_per_kmh = car->limiter_rpm / car->top_speed_kmh * ratio / top_ratio;
    double locking =
        (car->rpm - car->speed_kmh * rpm_per_kmh) / (spin + pull * ratio * rpm_per_kmh);
    double most = car->clutch_torque * LESSER(GREATER(height / car->launch_width, 0), 1);
    /* After too early a downshift the clutch slips, rather than drag the engine past its limiter.
     */
    double least = -LESSER(car->clutch_torque, GREATER(car->limiter_rpm - car->rpm, 0) / spin);
    double clutch = LESSER(GREATER(locking, least), most);
    car->rpm -= clutch * spin;
    car->speed_kmh += clutch * pull * ratio;
    return clutch;
}

/* `follow` is the share of the way that the throttle and the load go in a step. `result` gets a row
 * each of RPM, throttle, load and speed. */
RPMBANK_API void drive(drivetrain *car, const double *ratios, int64_t gears, const double *throttle,
                       const double *gear, int64_t steps, double step_s, double follow,
                       double *result) {
    for (int64_t i = 0; i < steps; i++) {
        if (gear[i] != car->gear) {
            car->shifting_s = car->gear > 0 ? car->shift_s : 0;
            car->gear = gear[i];
        }
        if (car->rpm >= car->limiter_rpm)
            car->cutting_s = GREATER(car->limiter_cut_s, step_s);
        int is_cut = car->shifting_s > 0 || car->cutting_s > 0;
        car->throttle += ((is_cut ? 0 : throttle[i]) - car->throttle) * follow;
        double pedal = is_cut ? 0 : car->throttle;
        double height = (car->rpm - car->idle_rpm) / (car->limiter_rpm - car->idle_rpm);
        double friction = car->dry_friction * rpmbank_tanh((float)(height / car->governor_width)) +
                          (1 - car->dry_friction) * height;
        double losses = car->engine_braking * friction + car->choke * pedal * height;
        double delivered = move(car, ratios, gears, pedal - (1 - pedal) * losses, height, step_s);
        car->load += (LESSER(GREATER(delivered, 0), 1) - car->load) * follow;
        car->shifting_s -= step_s;
        car->cutting_s -= step_s;
        result[i] = car->rpm;
        result[steps + i] = car->throttle;
        result[2 * steps + i] = car->load;
        result[3 * steps + i] = car->speed_kmh;
    }
}
