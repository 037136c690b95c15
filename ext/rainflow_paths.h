/* The rainflow passes, built once for each instruction set, and the choice between them.
 *
 * An instruction set supplies four operations on eight doubles. Bit i of a mask stands for lane i.
 *   above(a, b)          the mask of a > b
 *   at_least(a, b)       the mask of a >= b
 *   unordered(a)         whether any of a is NaN
 *   pack(to, a, mask)    copies the lanes in the mask to `to` and returns how many they are;
 *                        it may write eight doubles, and `to` may lie at or below `a`
 */
#ifndef RAINFLOW_PATHS_H
#define RAINFLOW_PATHS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#if (defined(__x86_64__) || defined(_M_X64)) && !defined(_M_ARM64EC)
#define RAINFLOW_X86
#include <immintrin.h>
/* Lets memory deliver the next samples while these are counted. It cannot fault past the end. */
#define PREFETCH(p) _mm_prefetch((const char *)((uintptr_t)(p) + 8192), _MM_HINT_T1)
#else
#define PREFETCH(p)
#endif

typedef struct {
    double low, scale, nudge; /* class = floor((value - low) * scale + nudge) */
    int classes;
} Grid;

typedef struct {
    const char *name;
    ptrdiff_t (*extrema)(const double *, ptrdiff_t, double *, unsigned *);
    ptrdiff_t (*peel)(double *, ptrdiff_t, unsigned, double *);
    void (*tally)(const double *, ptrdiff_t, double, const Grid *, int64_t *);
} Path;

#define EACH_LANE for (int i = 0; i < 8; i++)

static inline unsigned above_portable(const double *a, const double *b) {
    unsigned mask = 0;
    EACH_LANE mask |= (unsigned)(a[i] > b[i]) << i;
    return mask;
}

static inline unsigned at_least_portable(const double *a, const double *b) {
    unsigned mask = 0;
    EACH_LANE mask |= (unsigned)(a[i] >= b[i]) << i;
    return mask;
}

static inline unsigned unordered_portable(const double *a) {
    unsigned any = 0;
    EACH_LANE any |= a[i] != a[i];
    return any;
}

static inline ptrdiff_t pack_portable(double *to, const double *a, unsigned mask) {
    ptrdiff_t count = 0;
    EACH_LANE {
        to[count] = a[i];
        count += mask >> i & 1;
    }
    return count;
}

#define ON_PATH(name) name##_portable
#define TARGET
#include "rainflow_passes.h"

#ifdef RAINFLOW_X86
#if defined(__GNUC__) || defined(__clang__)
#define USING(features) __attribute__((target(features)))
#else
#define USING(features) /* MSVC allows any intrinsic anywhere */
#endif

#define ON_PATH(name) name##_avx2
#define TARGET USING("avx2,popcnt")
#define COMPARE4(a, b, test) \
    (unsigned)_mm256_movemask_pd(_mm256_cmp_pd(_mm256_loadu_pd(a), _mm256_loadu_pd(b), test))

TARGET static inline unsigned above_avx2(const double *a, const double *b) {
    return COMPARE4(a, b, _CMP_GT_OQ) | COMPARE4(a + 4, b + 4, _CMP_GT_OQ) << 4;
}

TARGET static inline unsigned at_least_avx2(const double *a, const double *b) {
    return COMPARE4(a, b, _CMP_GE_OQ) | COMPARE4(a + 4, b + 4, _CMP_GE_OQ) << 4;
}

TARGET static inline unsigned unordered_avx2(const double *a) { return COMPARE4(a, a + 4, _CMP_UNORD_Q); }

/* For each mask of four lanes, the shuffle of 32-bit halves that moves those lanes to the front. */
#define LANES(a, b, c, d) {2 * a, 2 * a + 1, 2 * b, 2 * b + 1, 2 * c, 2 * c + 1, 2 * d, 2 * d + 1}
static const int32_t TO_FRONT[16][8] = {
    LANES(0, 0, 0, 0), LANES(0, 0, 0, 0), LANES(1, 0, 0, 0), LANES(0, 1, 0, 0),
    LANES(2, 0, 0, 0), LANES(0, 2, 0, 0), LANES(1, 2, 0, 0), LANES(0, 1, 2, 0),
    LANES(3, 0, 0, 0), LANES(0, 3, 0, 0), LANES(1, 3, 0, 0), LANES(0, 1, 3, 0),
    LANES(2, 3, 0, 0), LANES(0, 2, 3, 0), LANES(1, 2, 3, 0), LANES(0, 1, 2, 3),
};

TARGET static inline ptrdiff_t pack4_avx2(double *to, const double *a, unsigned mask) {
    __m256i shuffle = _mm256_loadu_si256((const __m256i *)TO_FRONT[mask]);
    __m256i lanes = _mm256_loadu_si256((const __m256i *)a);
    _mm256_storeu_si256((__m256i *)to, _mm256_permutevar8x32_epi32(lanes, shuffle));
    return _mm_popcnt_u32(mask);
}

TARGET static inline ptrdiff_t pack_avx2(double *to, const double *a, unsigned mask) {
    ptrdiff_t count = pack4_avx2(to, a, mask & 15);
    return count + pack4_avx2(to + count, a + 4, mask >> 4);
}

#include "rainflow_passes.h"

#define ON_PATH(name) name##_avx512
#define TARGET USING("avx512f,avx512dq,avx512vl,popcnt")
#define COMPARE8(a, b, test) _mm512_cmp_pd_mask(_mm512_loadu_pd(a), _mm512_loadu_pd(b), test)

TARGET static inline unsigned above_avx512(const double *a, const double *b) {
    return COMPARE8(a, b, _CMP_GT_OQ);
}

TARGET static inline unsigned at_least_avx512(const double *a, const double *b) {
    return COMPARE8(a, b, _CMP_GE_OQ);
}

TARGET static inline unsigned unordered_avx512(const double *a) { return COMPARE8(a, a, _CMP_UNORD_Q); }

TARGET static inline ptrdiff_t pack_avx512(double *to, const double *a, unsigned mask) {
    /* Compressing straight to memory is microcoded on Zen 4; this form is fast everywhere. */
    __m512d lanes = _mm512_loadu_pd(a);
    _mm512_storeu_pd(to, _mm512_mask_compress_pd(lanes, (__mmask8)mask, lanes));
    return _mm_popcnt_u32(mask);
}

#include "rainflow_passes.h"
#endif

#define PATH(name) {#name, extrema_##name, peel_##name, tally_##name}
static const Path PATHS[] = {
    PATH(portable),
#ifdef RAINFLOW_X86
    PATH(avx2),
    PATH(avx512),
#endif
};

/* How many of PATHS, from the first, this processor and its operating system can run. */
#if !defined(RAINFLOW_X86)
static int usable_paths(void) { return 1; }
#elif defined(_MSC_VER)
#include <intrin.h>
USING("xsave") static int usable_paths(void) {
    const unsigned osxsave_avx = 3u << 27, avx2 = 1u << 5, avx512_f_dq_vl = 3u << 16 | 1u << 31;
    int registers[4];
    __cpuid(registers, 0);
    if (registers[0] < 7) return 1;
    __cpuid(registers, 1);
    if (((unsigned)registers[2] & osxsave_avx) != osxsave_avx) return 1;
    unsigned saved = (unsigned)_xgetbv(0); /* the registers that the system saves on a switch */
    __cpuidex(registers, 7, 0);
    unsigned features = (unsigned)registers[1];
    if ((saved & 0x06) != 0x06 || !(features & avx2)) return 1;
    return (saved & 0xE0) == 0xE0 && (features & avx512_f_dq_vl) == avx512_f_dq_vl ? 3 : 2;
}
#else
static int usable_paths(void) {
    if (!__builtin_cpu_supports("avx2")) return 1;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl") ? 3 : 2;
}
#endif

#endif
