/* What the stand-ins for hardware libraries share. Their air is the file `air` in the working folder, and each value
 * that reaches their hardware becomes a line of `hardware.log`. */
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Logs a value, and returns the libraries' code for success. */
static int programmed(const char *what, double value) {
    FILE *log = fopen("hardware.log", "a");
    fprintf(log, "%s %.0f\n", what, value);
    return fclose(log);
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

/* Waits until `time`, and returns 1. It returns 0 if the stream is stopped before then. */
static int wait_until(double time, atomic_int *is_streaming) {
    while (now() < time) {
        if (!*is_streaming) return 0;
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    }
    return 1;
}

/* Fills a buffer from the air, and with `silence` once that has ended. */
static void listen_to(FILE *air, uint8_t *buffer, size_t length, int silence) {
    memset(buffer, silence, length);
    if (air) (void)!fread(buffer, 1, length, air);
}
