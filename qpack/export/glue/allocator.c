/* malloc() for the WebAssembly of netcode, in a twentieth of the code of the C library's.
 *
 * Its blocks are few, and of sizes that come again. So each is rounded up to one of four sizes an
 * octave, and once freed it waits for the next of that size. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define PAGE 65536
#define LARGEST ((size_t)1 << 30)

typedef union block {
    union block *next; /* while it is free */
    uint64_t size_class;
} block;

extern block __heap_base; /* the linker puts it after all data */
static block *unused = &__heap_base, *freed[4 * 30];

void *malloc(size_t size) {
    if (size > LARGEST) return NULL;
    size_t size_class = 0, room = 32;
    while (room < size + sizeof(block)) {
        size_class++;
        room = (4 + size_class % 4) << (3 + size_class / 4);
    }
    block *found = freed[size_class];
    if (found) {
        freed[size_class] = found->next;
    } else {
        const size_t pages = ((uintptr_t)unused + room) / PAGE + 1;
        const size_t held = __builtin_wasm_memory_size(0);
        if (pages > held && __builtin_wasm_memory_grow(0, pages - held) == SIZE_MAX) return NULL;
        found = unused;
        unused += room / sizeof(block);
    }
    found->size_class = size_class;
    return found + 1;
}

void *calloc(size_t count, size_t size) {
    void *memory = size && count > LARGEST / size ? NULL : malloc(count * size);
    return memory ? memset(memory, 0, count * size) : NULL;
}

void free(void *memory) {
    if (!memory) return;
    block *own = (block *)memory - 1, **list = freed + own->size_class;
    own->next = *list;
    *list = own;
}
