/* When an entity of a world was born, jumped and rested: what a receiver needs to draw it. */
#ifndef QPACK_STORY_H
#define QPACK_STORY_H

#include <stdint.h>

/* All are ticks, and born <= jumped <= since. */
typedef struct story {
    uint64_t born;   /* when this life began, which tells it from the id's other lives */
    uint64_t jumped; /* when it last jumped, or `born` */
    uint64_t since;  /* when it took this value, or was removed */
    uint64_t rested; /* before `since`: until when it rested at its last value; or 0 */
} story;

#endif
