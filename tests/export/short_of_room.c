/* A receiver draws every entity from its oldest time on, and that time shows a lack of room. */
#include <stdlib.h>

#include "game.h"

#define ALIVE 10 /* shots, of which two are replaced each tick */
#define TICKS 200

static qpack_sender sender;
static qpack_receiver receiver;

/* How many ticks back the receiver can draw, or -1 if it draws wrongly within them. */
static double reach_with(size_t capacity) {
    const size_t ample[GAME_ARENA_KINDS] = {1, 512, 1, 1}, given[] = {1, capacity, 1, 1};
    const qpack_world *world = &game_arena_world;
    void *sending = malloc(qpack_world_sender_memory(world, true, ample));
    void *receiving = malloc(qpack_world_receiver_memory(world, true, given));
    qpack_world_sender_init(&sender, world, true, 1200, sending, ample);
    qpack_world_receiver_init(&receiver, world, true, receiving, given);
    static game_shot shots[ALIVE];
    uint8_t records[ALIVE * GAME_SHOT_MAX_SIZE], bytes[2000];
    uint64_t ids[ALIVE], id;
    if (game_arena_pack_shot(shots, ALIVE, records, NULL, NULL)) return -1;
    for (uint64_t tick = 0; tick <= TICKS; tick++) {
        for (uint64_t i = 0; i < ALIVE; i++) ids[i] = 2 * tick + i;
        qpack_entities kinds[GAME_ARENA_KINDS] = {{0}};
        kinds[GAME_ARENA_SHOT] = (qpack_entities){.count = ALIVE, .ids = ids, .records = records};
        qpack_outbox outbox = {.bytes = bytes, .room = sizeof bytes};
        if (qpack_send_tick(&sender, tick, kinds, SIZE_MAX, &outbox)) return -1;
        const uint8_t *datagram;
        for (size_t at = 0, size; qpack_next_datagram(&outbox, &at, &datagram, &size);)
            if (qpack_receive(&receiver, datagram, size)) return -1;
    }
    const double oldest = qpack_receiver_oldest_time(&receiver);
    for (double time = oldest; time <= TICKS; time += 0.5) {
        int drawn = 0;
        for (size_t at = 0; game_arena_next_shot(&receiver, time, &at, &id, shots);) drawn++;
        if (drawn != ALIVE) return -1;
    }
    free(sending);
    free(receiving);
    return TICKS - oldest;
}

int main(void) {
    const double cramped = reach_with(2 * ALIVE);
    if (cramped < 0 || cramped > 5) return 1;
    return reach_with(ALIVE + 2 * 64) >= 32 ? 0 : 2;
}
