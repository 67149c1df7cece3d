/* Reads and prints the hex numbers of program.py's requests. Buffers have their exact size. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool reading;

static inline uint64_t next_number(void) {
    unsigned long long number;
    if (scanf("%llx", &number) != 1) exit(3);
    return number;
}

static inline uint64_t whole(uint64_t value) {
    if (reading) return next_number();
    printf(" %llx", (unsigned long long)value);
    return value;
}

static inline double real(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits = whole(bits);
    memcpy(&value, &bits, sizeof bits);
    return value;
}

static inline void show_bytes(const uint8_t *bytes, size_t size) {
    printf(" =");
    for (size_t i = 0; i < size; i++) printf("%02x", bytes[i]);
}

static inline uint8_t *next_bytes(size_t *size) {
    uint8_t *bytes = (uint8_t *)malloc(*size = (size_t)next_number());
    for (size_t i = 0; i < *size; i++) bytes[i] = (uint8_t)next_number();
    return bytes;
}
