/* Asks the processor which paths it can run. */
#include "../base/portable.h"

#include "paths.h"

#if QPACK_X86_PATHS && defined(_MSC_VER)
#include <intrin.h>

static bool has_bits(unsigned long long found, unsigned long long wanted) {
    return (found & wanted) == wanted;
}

/* The bits are those of CPUID and XCR0 in Intel's manual. */
QPACK_TARGET("xsave") static bool runs_on_x86(qpack_path path) {
    const unsigned fma = 1u << 12, osxsave = 1u << 27, avx = 1u << 28;
    const unsigned bmi = 1u << 3, avx2 = 1u << 5, bmi2 = 1u << 8;
    const unsigned avx512 = 1u << 16 | 1u << 17 | 1u << 30 | 1u << 31; /* F, DQ, BW and VL */
    const unsigned ymm_saved = 0x06, zmm_saved = 0xe6;
    int highest[4], basic[4], extended[4];
    __cpuid(highest, 0);
    __cpuid(basic, 1);
    if (highest[0] < 7 || !has_bits((unsigned)basic[2], fma | osxsave | avx)) return false;
    __cpuidex(extended, 7, 0);
    const bool widest = path == QPACK_AVX512;
    return has_bits((unsigned)extended[1], bmi | avx2 | bmi2 | (widest ? avx512 : 0)) &&
           has_bits(_xgetbv(0), widest ? zmm_saved : ymm_saved);
}

#elif QPACK_X86_PATHS
static bool runs_on_x86(qpack_path path) {
    __builtin_cpu_init();
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                      __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
    if (path == QPACK_AVX2) return avx2;
    return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
}
#endif

bool qpack_path_available(qpack_path path) {
#if QPACK_X86_PATHS
    if (path == QPACK_AVX2 || path == QPACK_AVX512) return runs_on_x86(path);
#endif
    return path == QPACK_SCALAR || (QPACK_SIMD128_PATH && path == QPACK_SIMD128);
}
