/* ---- A layer of cycles: its tables ----
 *
 * The sound is recorded engine cycles, in unbroken runs, with the crank's angle marked throughout.
 * rpmbank_player/engines/ramp/ prepares the tables, and its tuning.py explains each tuned value.
 */

#define RPMBANK_STEPS 16       /* marks in a cycle */
#define RPMBANK_HARMONICS 8    /* of the firing order, in a shape */
#define RPMBANK_TONE_COLUMNS 9 /* from a shut throttle to an open one, or from a fall to a rise */
#define RPMBANK_MAX_FIRINGS 32
#define RPMBANK_MADE 1 /* the origin of synthesized cycles. That of group n is n + 2. */

typedef struct {
    float least_rpm, holding_throttle, full_throttle_rpm_per_s, gentle_rpm_per_s, motion_span;
    float slope_s, steepest_rpm_per_s, near_log_rpm, enough_s, hold_climb, pitch_unit, look_ahead_s;
    float pedal_effort_cost, pedal_motion_cost, blind_effort_cost, blind_motion_cost;
    float switch_cost, other_zone_cost, worse_zone_cost, other_load_cost, other_group_cost;
    float scarcity_cost, scarcity_growth, held_scarcity;
    float echo_cost, fresh_s, wear_cost, wear_s, chance;
    float search_s, wrong_log_rpm, wrong_effort, join_cost, least_stay_s, most_stay_s;
    float join_s, blend_s, least_reserve, most_reserve, treble_likeness;
    float tone_s, most_log_gain, most_log_tilt, shelf_hz;
} rpmbank_cycle_tuning;

typedef struct {
    rpmbank_clip clip;
    uint32_t tone_rows;
    float tone_step; /* from one row to the next, in log RPM */
    float gain;
    float full_load; /* the load that an open throttle stands for, or 0 if there is only one */
} rpmbank_cycle_facts;

typedef struct { /* an engine cycle */
    uint32_t frame, form, run_stop, origin;
    float fraction, scale; /* of a frame, added to `frame`; and of the run's samples */
    float log_rpm, climb, motion, effort, load;
    float level, treble, firing_re, firing_im; /* as in a tone */
    float flaw, log_supply_s;
} rpmbank_piece;

/* Where a run may be entered. A list is the entries of one load and kind, sorted by RPM. */
typedef struct { uint32_t cycle; float log_rpm; } rpmbank_entry;
typedef struct { uint32_t start, stop; float load; } rpmbank_list;

/* How the engine should sound: two log levels, its firing order, and how far that is imposed. */
typedef struct { float level, treble, firing_re, firing_im, steadying, effort; } rpmbank_tone;
#define RPMBANK_TONE_FIELDS 6

typedef struct {
    rpmbank_cycle_facts facts;
    uint32_t piece_count, form_count, entry_count, list_count;
    const rpmbank_cycle_tuning *tuning;
    const rpmbank_piece *pieces;
    const float *marks;   /* for each form, the frames from a cycle's start to each step's end */
    const int8_t *shapes; /* for each form, its complex harmonics */
    const rpmbank_entry *entries;
    const rpmbank_list *lists;
    const rpmbank_tone *tones; /* a table by effort, and then one by motion */
} rpmbank_cycles;

typedef struct { /* a place in the sound that is being played */
    double at;   /* a cycle's index, plus the angle within it */
    double stop; /* where its run ends */
    rpmbank_path path;
    rpmbank_ramp gain;
} rpmbank_reader;

typedef struct { /* what a cycle is priced against */
    float log_rpm, climb, effort, motion, load;
    float effort_cost, motion_cost;
    float holding;    /* from 0 while the RPM moves to 1 while it is steady */
    float log_stay_s; /* how long the RPM is likely to stay near */
    float playing_effort, playing_misfit;
    uint32_t origin;   /* of the group that is preferred, or 0 */
    uint32_t made_run; /* the run_stop of the synthesized run that is playing, or 0 */
} rpmbank_target;

#define RPMBANK_REMEMBERED 2048 /* Cycles this far apart share the time of their last playing. */

typedef struct {
    rpmbank_reader now, old;
    rpmbank_target target;
    rpmbank_tone tone;
    uint32_t cycle, tick, offset;
    float rpm, rpm_per_s, log_low_rpm, shelf_keep, search_in_s, stay_s;
    float joining, join_s, join_cycles, likeness; /* `joining` falls from 1 to 0 over a join */
    float own_re, own_im;            /* the firing order that the cycles have in this tick */
    rpmbank_ramp tilt;               /* the gain of the treble */
    rpmbank_ramp order_re, order_im; /* what is added to make their firing order the usual one */
    uint32_t played_at[RPMBANK_REMEMBERED];
} rpmbank_cycle_state; /* A shelf for each channel follows it. */

static int rpmbank_check_cycles(const rpmbank *bank, rpmbank_layer *layer) {
    const rpmbank_cycles *cycles = (const rpmbank_cycles *)(void *)&layer->tables;
    if (!rpmbank_can_read(bank, layer, cycles->facts.clip))
        return 0;
    if (cycles->list_count - 1 > 65535 || cycles->facts.tone_rows - 2 > 4094)
        return 0;
    for (uint32_t i = 0; i < cycles->piece_count; i++) {
        const rpmbank_piece *piece = &cycles->pieces[i];
        if (piece->form >= cycles->form_count)
            return 0;
        if (piece->run_stop <= i || piece->run_stop > cycles->piece_count)
            return 0;
    }
    for (uint32_t i = 0; i < cycles->entry_count; i++)
        if (cycles->entries[i].cycle >= cycles->piece_count)
            return 0;
    for (const rpmbank_list *list = cycles->lists; list < cycles->lists + cycles->list_count;
         list++)
        if (list->start >= list->stop || list->stop > cycles->entry_count)
            return 0;
    layer->state_size = sizeof(rpmbank_cycle_state) + layer->sources * sizeof(rpmbank_shelf);
    return 1;
}

static int rpmbank_open_cycles(const rpmbank *bank, rpmbank_layer *layer, rpmbank_chunks *chunks) {
    rpmbank_cycles *cycles = (rpmbank_cycles *)(void *)&layer->tables;
    const rpmbank_cycle_facts *facts = RPMBANK_ROWS(chunks, "FACT", rpmbank_cycle_facts, 1);
    if (chunks->is_damaged)
        return 0;
    uint64_t tone_count = (uint64_t)facts->tone_rows * 2 * RPMBANK_TONE_COLUMNS;
    uint64_t shape_size = 2 * RPMBANK_HARMONICS * bank->facts.firings;
    cycles->facts = *facts;
    cycles->tuning = RPMBANK_ROWS(chunks, "TUNE", rpmbank_cycle_tuning, 1);
    cycles->pieces = RPMBANK_TABLE(chunks, "PIEC", rpmbank_piece, &cycles->piece_count);
    cycles->marks = RPMBANK_TABLE(chunks, "MARK", float, &cycles->form_count);
    cycles->form_count /= RPMBANK_STEPS;
    cycles->shapes = RPMBANK_ROWS(chunks, "SHAP", int8_t, cycles->form_count * shape_size);
    cycles->entries = RPMBANK_TABLE(chunks, "ENTR", rpmbank_entry, &cycles->entry_count);
    cycles->lists = RPMBANK_TABLE(chunks, "LIST", rpmbank_list, &cycles->list_count);
    cycles->tones = RPMBANK_ROWS(chunks, "TONE", rpmbank_tone, tone_count);
    return !chunks->is_damaged && rpmbank_check_cycles(bank, layer);
}
