/* Compiles a function of plain C a second time for AVX2, where the compiler finds wider vectors and
 * shorter instructions by itself. That target has no fused multiply-add, so the bits are the same.
 *
 *   QPACK_TWIN(bool, work, (job *j), return work(j))  defines work_wide()
 *   QPACK_WIDEST(path, work)(j)                       calls whichever suits the path */
#ifndef QPACK_TWINS_H
#define QPACK_TWINS_H

#include "../base/portable.h"
#include "paths.h"

#if QPACK_X86_PATHS && QPACK_GNU && defined(__OPTIMIZE__)
#define QPACK_TWIN(type, name, parameters, call)                                                   \
    __attribute__((target("avx2,bmi,bmi2"), flatten)) static type name##_wide parameters { call; }
#define QPACK_WIDEST(path, name) ((int)(path) >= QPACK_AVX2 ? name##_wide : name)
#else
#define QPACK_TWIN(type, name, parameters, call)
#define QPACK_WIDEST(path, name) ((void)(path), name)
#endif

#endif
