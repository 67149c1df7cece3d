/* A receiver's entities in order of id, each with the slot of its history.
 *
 * This is a gap buffer: the free entries, which hold the free slots, lie where the last change was.
 * A tick's ids come in rising order, so all its insertions together move each entry about once. */
#ifndef QPACK_INDEX_H
#define QPACK_INDEX_H

#include "../base/portable.h"
#include "receiver.h"

QPACK_INLINE qpack_entry *entry_at(const qpack_index *index, size_t place) {
    const size_t spare = index->capacity - index->count;
    return index->entries + (place < index->gap ? place : place + spare);
}

/* The place of an id, or where it would go. It is no earlier than `low`, and usually near it. */
QPACK_SHARED size_t place_of(const qpack_index *index, uint64_t id, size_t low) {
    size_t span = 1;
    while (low + span < index->count && entry_at(index, low + span)->id < id) {
        low += span;
        span *= 2;
    }
    size_t high = low + span < index->count ? low + span : index->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (entry_at(index, middle)->id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

QPACK_INLINE bool index_holds(const qpack_index *index, size_t place, uint64_t id) {
    return place < index->count && entry_at(index, place)->id == id;
}

QPACK_INLINE void swap_across_gap(qpack_index *index, size_t place) {
    qpack_entry *before = index->entries + place, *after = before + index->capacity - index->count;
    const qpack_entry held = *before;
    *before = *after;
    *after = held;
}

QPACK_INLINE void move_gap(qpack_index *index, size_t place) {
    for (; index->gap > place; index->gap--) swap_across_gap(index, index->gap - 1);
    for (; index->gap < place; index->gap++) swap_across_gap(index, index->gap);
}

/* There must be a free entry. */
QPACK_INLINE void insert_entry(qpack_index *index, size_t place, uint64_t id) {
    move_gap(index, place);
    index->entries[place].id = id;
    index->gap++;
    index->count++;
}

QPACK_INLINE void remove_entry(qpack_index *index, size_t place) {
    move_gap(index, place);
    index->count--;
}

/* Moves to other memory, whose further entries are given the further slots. */
QPACK_INLINE void move_index(qpack_index *index, qpack_entry *entries, size_t capacity) {
    move_gap(index, index->count);
    for (size_t i = 0; i < index->capacity; i++) entries[i] = index->entries[i];
    for (size_t i = index->capacity; i < capacity; i++) entries[i].slot = i;
    index->entries = entries;
    index->capacity = capacity;
}

#endif
