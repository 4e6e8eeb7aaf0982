/* ---- Controls ---- */

/* To add a control, add its id and a row. */
static const struct {
    const char *name;
    float least, most;
    int glides; /* A number that names something must not pass through those between. */
} rpmbank_controls[RPMBANK_CONTROLS] = {
    {"rpm", 0, RPMBANK_MAX_RPM, 1},
    {"throttle", 0, 1, 1},
    {"load", 0, 1, 1},
    {"speed_kmh", -1000, 1000, 1},
    {"group", 0, 1e7f, 0},
};

const char *rpmbank_control_name(int control) {
    return control >= 0 && control < RPMBANK_CONTROLS ? rpmbank_controls[control].name : NULL;
}

int rpmbank_control(const char *name) {
    for (int control = 0; name && control < RPMBANK_CONTROLS; control++) {
        const char *known = rpmbank_controls[control].name;
        size_t same = 0;
        while (known[same] && known[same] == name[same])
            same++;
        if (known[same] == name[same])
            return control;
    }
    return -1;
}

static inline float rpmbank_tame(int control, float value) {
    if (rpmbank_bits(&value) > RPMBANK_INFINITE_BITS)
        return RPMBANK_UNSET;
    return rpmbank_clamp(value, rpmbank_controls[control].least, rpmbank_controls[control].most);
}

void rpmbank_set(rpmbank_voice *voice, int control, float value) {
    if (control < 0 || control >= RPMBANK_CONTROLS)
        return;
    int is_unknown = value == RPMBANK_UNKNOWN && rpmbank_controls[control].least >= 0;
    voice->wanted[control] = is_unknown ? RPMBANK_UNSET : rpmbank_tame(control, value);
}

/* Set this tick's controls to a share of the way from the last block's to the wanted ones. */
static void rpmbank_glide(rpmbank_voice *voice, float share) {
    for (int control = 0; control < RPMBANK_CONTROLS; control++) {
        float from = voice->last[control];
        float to = voice->wanted[control];
        int glides = rpmbank_controls[control].glides && rpmbank_min(from, to) > RPMBANK_UNSET;
        voice->now[control] = glides && share < 1 ? rpmbank_between(from, to, share) : to;
    }
}

static void rpmbank_take_row(rpmbank_voice *voice, const double *row, int columns) {
    for (int control = 0; control < RPMBANK_CONTROLS; control++) {
        if (control < columns)
            voice->wanted[control] = rpmbank_tame(control, (float)row[control]);
        voice->now[control] = voice->wanted[control];
    }
}
