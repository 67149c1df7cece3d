/* What the functions that JavaScript and C# call have in common.
 *
 * They take only 32-bit integers, doubles and pointers, which both pass without help. Unlike the
 * core, they allocate. */
#ifndef QPACK_CALLS_H
#define QPACK_CALLS_H

#include <stdlib.h>

#if defined(_WIN32)
#define QPACK_VISIBLE __declspec(dllexport)
#else
#define QPACK_VISIBLE __attribute__((visibility("default")))
#endif
#ifdef __cplusplus
#define QPACK_CALL extern "C" QPACK_VISIBLE
#else
#define QPACK_CALL QPACK_VISIBLE
#endif

#endif
