/* Encodes one chunk of tracks in version 2 of the bounded-error coding.
 *
 * Each track has a bound of its own. With a skeleton, a bound on distance holds as well: tracks are
 * coded from the root down, and each aims at the true pose, given its decoded parents. The caller
 * supplies all memory, and checks the result by decoding it. */
#ifndef QPACK_CHUNK_ENCODE_H
#define QPACK_CHUNK_ENCODE_H

#include "chunk.h"
#include "distance.h"

/* What is known of the frames after a chunk. */
enum { QPACK_NO_MORE, QPACK_NEXT_GIVEN, QPACK_MORE_UNKNOWN };

/* How a clip's first frame is kept, where a later chunk may come back to it. */
enum { QPACK_FIRST_ON_PATH, QPACK_FIRST_ANCHORED, QPACK_FIRST_EXACT };

typedef struct {
    double bound; /* in degrees, or in a vector's own units */
    /* How far its own joint's shell may be off once it is coded, and those of the joints below.
     * Both are 0 if `bound` is all that it need keep. */
    double own_distance, lower_distance;
    int32_t first_frame;
} qpack_track_goal;

typedef struct {
    qpack_chunk chunk; /* with QPACK_NEXT_GIVEN, each row has one frame more than it says */
    const qpack_track_goal *goals;
    void *memories; /* qpack_track_memory_size() for each track, kept from chunk to chunk */
    bool continues; /* whether a chunk came before */
    int ahead;
    bool fast;
    bool has_full_room; /* for the worst case, which takes fifty times the usual scratch */
    bool tight;         /* a distance is at stake, so values that cross chunks must be close */
    bool strict;        /* a hold or a loop that crosses chunks gives way to a track's bound */

    /* For steering by distance; otherwise NULL. `free_frames` is [node][frame], and marks where a
     * joint may turn to make up for its parents. */
    const qpack_node *nodes;
    size_t node_count;
    const uint8_t *free_frames;
} qpack_encoding;

size_t qpack_track_memory_size(void);

/* Bytes of scratch memory, aligned for double. */
size_t qpack_chunk_encode_scratch(const qpack_encoding *job);

#define QPACK_NEEDS_FULL_ROOM SIZE_MAX

/* Returns the bytes, which lie inside `scratch`. Or it returns NULL, with the memories spoilt, and
 * in `size` QPACK_NEEDS_FULL_ROOM or the track that has a point over 2^40 bounds from its centre.
 */
const uint8_t *qpack_chunk_encode(const qpack_encoding *job, void *scratch, size_t *size);

#endif
