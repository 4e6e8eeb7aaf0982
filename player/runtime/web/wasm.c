/* rpmbank.h for WebAssembly. */
#define RPMBANK_IMPLEMENTATION
#include "../rpmbank.h"

#define EXPORT(name) __attribute__((export_name(#name)))

EXPORT(lowRpm) float low_rpm(const rpmbank *bank) {
    return bank->facts.low_rpm;
}

EXPORT(highRpm) float high_rpm(const rpmbank *bank) {
    return bank->facts.high_rpm;
}

EXPORT(channels) uint32_t channels(const rpmbank *bank) {
    return bank->facts.channels;
}

EXPORT(kmhPerRpm) float kmh_per_rpm(const rpmbank *bank) {
    return bank->facts.kmh_per_rpm;
}
