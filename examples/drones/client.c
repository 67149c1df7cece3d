/* Joins server.py over UDP on loopback, with no allocation. From this folder:
 *
 *     qpack schema export-c drone.toml -o generated --prefix game
 *     cc -O2 -Igenerated client.c generated/qpack.c -lm -o client && ./client 47800
 */
#define _POSIX_C_SOURCE 200809L

#include <arpa/inet.h>
#include <inttypes.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "game.h"

#define CAPACITY 1024 /* drones */
#define WAIT 16       /* milliseconds, about a tick */
#define PATIENCE 300  /* waits in a row with nothing heard */

static uint64_t memory[QPACK_RECEIVER_MEMORY(GAME_DRONE_MAX_SIZE, CAPACITY) / sizeof(uint64_t)];
static qpack_receiver receiver;

static void post(int server, char kind, const uint8_t *body, size_t size) {
    uint8_t message[1 + sizeof game_manifest + QPACK_MAX_ACK_SIZE] = {(uint8_t)kind};
    if (size) memcpy(message + 1, body, size);
    send(server, message, 1 + size, 0); /* any message may be lost, so a failure changes nothing */
}

/* FNV-1a, as in server.py. */
static uint64_t mix(uint64_t digest, uint8_t byte) {
    return (digest ^ byte) * UINT64_C(0x100000001b3);
}

static void show_world(void) {
    uint64_t digest = UINT64_C(0xcbf29ce484222325);
    qpack_entity entity;
    game_drone drone;
    int count = 0;
    for (size_t cursor = 0; qpack_next_entity(&receiver, HUGE_VAL, &cursor, &entity); count++) {
        if (count < 3 &&
            game_drone_decode(&drone, entity.from, GAME_DRONE_MAX_SIZE, NULL) == QPACK_OK)
            printf("drone %" PRIu64 " is at (%.3f, %.3f, %.3f), with %d%% battery\n", entity.id,
                   drone.position[0], drone.position[1], drone.position[2], drone.battery);
        for (int i = 0; i < 8; i++) digest = mix(digest, (uint8_t)(entity.id >> 8 * i));
        for (int i = 0; i < GAME_DRONE_MAX_SIZE; i++) digest = mix(digest, entity.from[i]);
    }
    printf("%d drones\nworld: %016" PRIx64 "\n", count, digest);
}

int main(int argc, char **argv) {
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)(argc > 1 ? atoi(argv[1]) : 47800))};
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    struct pollfd server = {socket(AF_INET, SOCK_DGRAM, 0), POLLIN, 0};
    if (server.fd < 0 || connect(server.fd, (struct sockaddr *)&address, sizeof address) < 0)
        return perror("socket"), 1;
    game_drone_init_receiver(&receiver, memory, CAPACITY);

    bool welcomed = false;
    for (int silence = 0; silence < PATIENCE; silence++) {
        uint8_t message[2048], ack[QPACK_MAX_ACK_SIZE];
        if (welcomed)
            post(server.fd, 'A', ack, qpack_acknowledge(&receiver, ack));
        else
            post(server.fd, 'H', game_manifest, sizeof game_manifest);
        poll(NULL, 0, WAIT);
        for (ssize_t got;
             poll(&server, 1, 0) > 0 && (got = recv(server.fd, message, sizeof message, 0)) > 0;
             silence = 0) {
            const size_t size = (size_t)got - 1;
            qpack_status status;
            if (message[0] == 'W') { /* equal schemas give equal manifests, byte for byte */
                welcomed =
                    size == sizeof game_manifest && !memcmp(message + 1, game_manifest, size);
                if (!welcomed) return fputs("the server's schemas differ\n", stderr), 1;
            } else if (message[0] == 'S' &&
                       (status = qpack_receive(&receiver, message + 1, size)) &&
                       status != QPACK_STALE) {
                fprintf(stderr, "dropped: %s\n", qpack_status_name(status));
            } else if (message[0] == 'E') {
                post(server.fd, 'B', NULL, 0);
                return show_world(), 0;
            }
        }
    }
    return fputs("the server does not answer\n", stderr), 1;
}
