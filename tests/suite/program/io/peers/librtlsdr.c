/* A stand-in for librtlsdr with an R820T tuner, under SoapySDR's real RTL-SDR module. Its samples are cu8.
 *
 * Like the hardware, it refuses a rate that it cannot make, and has none until one is programmed. */
#include <errno.h>

#include "stand_in.h"

enum { R820T = 5, SILENCE = 128 };

typedef void (*callback)(uint8_t *buffer, uint32_t length, void *context);

static struct {
    uint32_t rate, frequency;
    int gain;
    atomic_int is_streaming;
} radio;

int rtlsdr_read_async(void *device, callback on_buffer, void *context, uint32_t buffers, uint32_t length) {
    if (radio.rate == 0) return -EIO;
    FILE *air = fopen("air", "rb");
    uint8_t *buffer = malloc(length);
    double start = now();
    for (long count = 1; wait_until(start + count * (length / 2.0) / radio.rate, &radio.is_streaming); count++) {
        listen_to(air, buffer, length, SILENCE);
        on_buffer(buffer, length, context);
    }
    free(buffer);
    return air ? fclose(air) : 0;
}
/* The module calls this before it starts the thread that reads, so a cancellation cannot be missed. */
int rtlsdr_reset_buffer(void *device) {
    radio.is_streaming = 1;
    return 0;
}
int rtlsdr_cancel_async(void *device) { return radio.is_streaming = 0; }

int rtlsdr_set_sample_rate(void *device, uint32_t rate) {
    int is_possible = (rate > 225000 && rate <= 300000) || (rate > 900000 && rate <= 3200000);
    return is_possible ? programmed("rate", radio.rate = rate) : -EINVAL;
}
int rtlsdr_set_center_freq(void *device, uint32_t hertz) { return programmed("frequency", radio.frequency = hertz); }
int rtlsdr_set_tuner_gain(void *device, int tenths) { return programmed("gain", radio.gain = tenths); }
int rtlsdr_set_tuner_gain_mode(void *device, int is_manual) { return programmed("manual", is_manual); }
int rtlsdr_set_tuner_if_gain(void *device, int stage, int tenths) { return programmed("if-gain", tenths); }
int rtlsdr_set_tuner_bandwidth(void *device, uint32_t hertz) { return programmed("bandwidth", hertz); }
int rtlsdr_set_freq_correction(void *device, int ppm) { return programmed("ppm", ppm); }
int rtlsdr_set_bias_tee(void *device, int is_on) { return programmed("bias", is_on); }
int rtlsdr_set_direct_sampling(void *device, int input) { return programmed("direct", input); }
int rtlsdr_set_offset_tuning(void *device, int is_on) { return programmed("offset", is_on); }
int rtlsdr_set_agc_mode(void *device, int is_on) { return programmed("agc", is_on); }
int rtlsdr_set_testmode(void *device, int is_on) { return programmed("test", is_on); }

uint32_t rtlsdr_get_sample_rate(void *device) { return radio.rate; }
uint32_t rtlsdr_get_center_freq(void *device) { return radio.frequency; }
int rtlsdr_get_freq_correction(void *device) { return 0; }
int rtlsdr_get_tuner_gain(void *device) { return radio.gain; }
int rtlsdr_get_tuner_type(void *device) { return R820T; }
int rtlsdr_get_tuner_gains(void *device, int *tenths) {
    static const int STEPS[] = {0, 197, 386, 496};
    if (tenths) memcpy(tenths, STEPS, sizeof STEPS);
    return sizeof STEPS / sizeof *STEPS;
}

uint32_t rtlsdr_get_device_count(void) { return 1; }
const char *rtlsdr_get_device_name(uint32_t index) { return "RTL-SDR stand-in"; }
int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
    strcpy(maker, "fecflow");
    strcpy(product, "stand-in");
    strcpy(serial, "00000001");
    return 0;
}
int rtlsdr_get_index_by_serial(const char *serial) { return 0; }
int rtlsdr_open(void **device, uint32_t index) {
    *device = &radio;
    return 0;
}
int rtlsdr_close(void *device) { return 0; }
