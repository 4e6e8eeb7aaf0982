/* rpmbank.h for WebAssembly. JavaScript lays the memory out, so it must know these sizes. */
#define RPMBANK_IMPLEMENTATION
#include "../rpmbank.h"

#define EXPORT(name) __attribute__((export_name(#name)))

EXPORT(bankSize) size_t bank_size(void) { return sizeof(rpmbank); }
EXPORT(voiceSize) size_t voice_size(void) { return sizeof(rpmbank_voice); }
EXPORT(lowRpm) float low_rpm(const rpmbank *bank) { return bank->facts.low_rpm; }
EXPORT(highRpm) float high_rpm(const rpmbank *bank) { return bank->facts.high_rpm; }
EXPORT(channels) uint32_t channels(const rpmbank *bank) { return bank->facts.channels; }
