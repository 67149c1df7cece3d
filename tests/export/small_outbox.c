/* An outbox that cannot hold a whole tick still brings the client up to date. */
#include <stdlib.h>

#include "game.h"

#define SHOTS 300

static qpack_sender sender;
static qpack_receiver receiver;

int main(void) {
    const size_t capacities[GAME_ARENA_KINDS] = {1, SHOTS, 1, 1};
    const qpack_world *world = &game_arena_world;
    qpack_world_sender_init(&sender, world, false, 1200,
                            malloc(qpack_world_sender_memory(world, false, capacities)),
                            capacities);
    qpack_world_receiver_init(&receiver, world, false,
                              malloc(qpack_world_receiver_memory(world, false, capacities)),
                              capacities);
    static uint64_t ids[SHOTS];
    static game_shot shots[SHOTS];
    static uint8_t records[SHOTS * GAME_SHOT_MAX_SIZE];
    for (int i = 0; i < SHOTS; i++) {
        ids[i] = (uint64_t)i;
        shots[i].position[0] = i * i % 13;
    }
    if (game_arena_pack_shot(shots, SHOTS, records, NULL, NULL)) return 1;
    qpack_entities kinds[GAME_ARENA_KINDS] = {{0}};
    kinds[GAME_ARENA_SHOT] = (qpack_entities){.count = SHOTS, .ids = ids, .records = records};

    uint8_t bytes[200], ack[QPACK_MAX_ACK_SIZE];
    qpack_outbox outbox = {.bytes = bytes, .room = 50};
    if (qpack_send_tick(&sender, 0, kinds, SIZE_MAX, &outbox) != QPACK_NO_ROOM) return 2;
    outbox.room = sizeof bytes;
    for (uint64_t tick = 1; tick < 30; tick++) {
        if (qpack_send_tick(&sender, tick, kinds, SIZE_MAX, &outbox)) return 3;
        const uint8_t *datagram;
        for (size_t at = 0, size; qpack_next_datagram(&outbox, &at, &datagram, &size);)
            if (qpack_receive(&receiver, datagram, size)) return 4;
        qpack_sender_receive_ack(&sender, ack, qpack_acknowledge(&receiver, ack));
    }

    int right = 0;
    game_shot shot;
    uint64_t id;
    for (size_t at = 0; game_arena_next_shot(&receiver, 100, &at, &id, &shot);)
        right += shot.position[0] == shots[id].position[0];
    return right == SHOTS ? 0 : 5;
}
