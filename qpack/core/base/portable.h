/* What core/ asks of a compiler, so that every build computes the same bits.
 *
 * Private to core/: include it first in each .c file, and never from a public header,
 * because its pragmas hold for the rest of the file. */
#ifndef QPACK_PORTABLE_H
#define QPACK_PORTABLE_H

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) ||     \
    defined(__NO_SIGNED_ZEROS__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) ||     \
    defined(_M_FP_FAST)
#error "qpack needs IEEE arithmetic: compile its files without -ffast-math, its parts, or /fp:fast"
#error "In Unreal, set FPSemantics = FPSemanticsMode.Precise in the module's Build.cs"
#endif
#if DBL_MANT_DIG != 53 ||                                                                          \
    (defined(FLT_EVAL_METHOD) && (FLT_EVAL_METHOD == 2 || FLT_EVAL_METHOD < 0))
#error "qpack needs double to be IEEE binary64: on 32-bit x86 compile with -msse2 -mfpmath=sse"
#endif

/* Clang has no macros for the parts of -ffast-math, so turn them off instead. */
#if defined(__clang__) && __clang_major__ >= 12
#pragma clang fp reassociate(off)
#if defined(__x86_64__) || defined(__i386__) || __clang_major__ >= 16
#pragma float_control(precise, on)
#endif
#elif defined(_MSC_VER)
#pragma float_control(precise, on)
#pragma fp_contract(off)
#endif

/* Whether the compiler has GCC's attributes, vector operators and inline assembly. */
#if defined(__GNUC__) || defined(__clang__)
#define QPACK_GNU 1
#define QPACK_TARGET(features) __attribute__((target(features)))
#else
#define QPACK_GNU 0
#define QPACK_TARGET(features)
#endif

#if QPACK_GNU
#if defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define QPACK_INLINE static inline __attribute__((always_inline, unused))
#else
#define QPACK_INLINE static inline __attribute__((unused))
#endif
#define QPACK_UNUSED __attribute__((unused))
#define QPACK_APART __attribute__((noinline)) /* keeps a rare case out of a hot loop */
#define QPACK_RARELY(condition) __builtin_expect(!!(condition), 0)
#define QPACK_USUALLY(condition) __builtin_expect(!!(condition), 1)
#define QPACK_PREFETCH(address) __builtin_prefetch(address)
#elif defined(_MSC_VER)
#define QPACK_INLINE static __forceinline
#define QPACK_UNUSED
#define QPACK_APART
#define QPACK_RARELY(condition) (condition)
#define QPACK_USUALLY(condition) (condition)
#define QPACK_PREFETCH(address) (void)(address)
#else
#define QPACK_INLINE static inline
#define QPACK_UNUSED
#define QPACK_APART
#define QPACK_RARELY(condition) (condition)
#define QPACK_USUALLY(condition) (condition)
#define QPACK_PREFETCH(address) (void)(address)
#endif

/* Unless it optimises for speed, MinGW calls a library whose root is rounded twice, on the x87. */
#if defined(__MINGW64__) && defined(__SSE2__)
QPACK_INLINE double root_by_sse2(double value) {
    __asm__("sqrtsd %0, %0" : "+x"(value));
    return value;
}
#define sqrt(value) root_by_sse2(value)
#endif

/* For a large function with several callers. It is inlined, unless the code must be downloaded. */
#if defined(__wasm__)
#define QPACK_SHARED static __attribute__((noinline, unused))
#else
#define QPACK_SHARED QPACK_INLINE
#endif

#if defined(__OPTIMIZE_SIZE__) || defined(__wasm__)
#define QPACK_UNROLL
#elif defined(__clang__)
#define QPACK_UNROLL _Pragma("unroll")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define QPACK_UNROLL _Pragma("GCC unroll 8")
#else
#define QPACK_UNROLL
#endif

/* Hides where a floating-point value came from, so that the product in it cannot be fused
 * with a later sum. Pragmas cannot do this: -ffp-contract=fast overrides them. */
#if defined(__wasm__) /* which has no fused operations */
#define QPACK_OPAQUE(value) (void)(value)
#elif QPACK_GNU && defined(__SSE2__)
#define QPACK_OPAQUE(value) __asm__("" : "+v"(value))
#elif QPACK_GNU && defined(__aarch64__)
#define QPACK_OPAQUE(value) __asm__("" : "+w"(value))
#elif QPACK_GNU
#define QPACK_OPAQUE(value) __asm__("" : "+m"(value))
#else
#define QPACK_OPAQUE(value)                                                                        \
    (void)(*(volatile double *)&(value) = (value), (value) = *(volatile double *)&(value))
#endif

/* Which vector paths a build has. Exported source has none. MSVC has the x86 ones if the build
 * defines QPACK_CPP_LOOPS, and compiles their files as C++: see lanes/operators.h. */
#if (defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))) &&                          \
    (QPACK_GNU || defined(QPACK_CPP_LOOPS)) && !defined(QPACK_EXPORTED)
#define QPACK_X86_PATHS 1
#else
#define QPACK_X86_PATHS 0
#endif
#if (defined(__SSE2__) || defined(__AARCH64EL__) || defined(__wasm_simd128__)) &&                  \
    (defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 9)) && !defined(QPACK_EXPORTED)
#define QPACK_SIMD128_PATH 1
#else
#define QPACK_SIMD128_PATH 0
#endif

#endif
