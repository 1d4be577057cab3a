/* A stand-in for libhackrf, under SoapySDR's real HackRF module. Its samples are ci8.
 *
 * Like the hardware, it moves only whole buffers, at the sample rate. When transmitting it keeps four under way, asks
 * for all four as it starts, and cancels them when it stops. CRYSTAL_PPM in the environment makes its clock fast. */
#include <pthread.h>

#include "stand_in.h"

enum { BUFFER_BYTES = 262144, UNDER_WAY = 4, STREAMING = 1, STOPPED = -1003 };

/* These two have the layouts that the module was compiled with. */
struct transfer {
    void *device;
    uint8_t *buffer;
    int buffer_length, valid_length;
    void *rx_context, *tx_context;
};
struct device_list {
    char **serial_numbers;
    int *board_ids, *usb_indices;
    int count;
    void **usb_devices;
    int usb_count;
};

typedef int (*callback)(struct transfer *);

static struct {
    double rate;
    callback on_buffer;
    void *context;
    double start;
    pthread_t thread;
    atomic_int is_streaming;
    uint8_t buffers[UNDER_WAY][BUFFER_BYTES];
} radio = {.rate = 10e6};

static void exchange(uint8_t *buffer) {
    struct transfer transfer = {&radio, buffer, BUFFER_BYTES, BUFFER_BYTES, radio.context, radio.context};
    radio.on_buffer(&transfer);
}

/* Waits until the buffer with this index has had its time on the air. */
static int wait_for_buffer(long index) {
    const char *ppm = getenv("CRYSTAL_PPM");
    double rate = radio.rate * (1 + (ppm ? atof(ppm) : 0) * 1e-6);
    return wait_until(radio.start + (index + 1) * (BUFFER_BYTES / 2) / rate, &radio.is_streaming);
}

static void *transmit(void *unused) {
    FILE *air = fopen("air", "wb");
    for (long index = 0; wait_for_buffer(index); index++) {
        uint8_t *oldest = radio.buffers[index % UNDER_WAY];
        fwrite(oldest, 1, BUFFER_BYTES, air);
        exchange(oldest);
    }
    fclose(air);
    return NULL;
}

static void *receive(void *unused) {
    FILE *air = fopen("air", "rb");
    for (long index = 0; wait_for_buffer(index); index++) {
        listen_to(air, radio.buffers[0], BUFFER_BYTES, 0);
        exchange(radio.buffers[0]);
    }
    if (air) fclose(air);
    return NULL;
}

static int start(void *(*work)(void *), callback on_buffer, void *context) {
    radio.on_buffer = on_buffer;
    radio.context = context;
    for (int index = 0; work == transmit && index < UNDER_WAY; index++) exchange(radio.buffers[index]);
    radio.start = now();
    radio.is_streaming = 1;
    return pthread_create(&radio.thread, NULL, work, NULL);
}

static int stop(void) { return atomic_exchange(&radio.is_streaming, 0) ? pthread_join(radio.thread, NULL) : 0; }

int hackrf_start_tx(void *device, callback on_buffer, void *context) { return start(transmit, on_buffer, context); }
int hackrf_start_rx(void *device, callback on_buffer, void *context) { return start(receive, on_buffer, context); }
int hackrf_stop_tx(void *device) { return stop(); }
int hackrf_stop_rx(void *device) { return stop(); }
int hackrf_is_streaming(void *device) { return radio.is_streaming ? STREAMING : STOPPED; }

int hackrf_set_sample_rate(void *device, double rate) { return programmed("rate", radio.rate = rate); }
int hackrf_set_freq(void *device, uint64_t hertz) { return programmed("frequency", hertz); }
int hackrf_set_baseband_filter_bandwidth(void *device, uint32_t hertz) { return programmed("bandwidth", hertz); }
int hackrf_set_lna_gain(void *device, uint32_t gain) { return programmed("lna", gain); }
int hackrf_set_vga_gain(void *device, uint32_t gain) { return programmed("vga", gain); }
int hackrf_set_txvga_gain(void *device, uint32_t gain) { return programmed("tx-vga", gain); }
int hackrf_set_amp_enable(void *device, uint8_t is_on) { return programmed("amp", is_on); }
int hackrf_set_antenna_enable(void *device, uint8_t is_on) { return programmed("bias", is_on); }
uint32_t hackrf_compute_baseband_filter_bw(uint32_t hertz) { return hertz; }
uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(uint32_t hertz) { return hertz; }

int hackrf_init(void) { return 0; }
int hackrf_exit(void) { return 0; }
int hackrf_open_by_serial(const char *serial, void **device) {
    *device = &radio;
    return 0;
}
int hackrf_close(void *device) { return stop(); }
struct device_list *hackrf_device_list(void) {
    static char *serial_numbers[] = {"00000000000000000000000000000001"};
    static struct device_list list = {.serial_numbers = serial_numbers, .count = 1};
    return &list;
}
int hackrf_device_list_open(struct device_list *list, int index, void **device) {
    return hackrf_open_by_serial(NULL, device);
}
void hackrf_device_list_free(struct device_list *list) {}

const char *hackrf_error_name(int error) { return "error"; }
const char *hackrf_board_id_name(int board) { return "HackRF stand-in"; }
int hackrf_board_id_read(void *device, uint8_t *board) { return *board = 0; }
int hackrf_si5351c_read(void *device, uint16_t address, uint16_t *value) { return *value = 0; }
int hackrf_version_string_read(void *device, char *version, uint8_t length) { return *version = 0; }
/* Two words of part number, then four of serial number. */
int hackrf_board_partid_serialno_read(void *device, uint32_t *words) {
    memcpy(words, (uint32_t[]){0, 0, 0, 0, 0, 1}, 6 * sizeof *words);
    return 0;
}
