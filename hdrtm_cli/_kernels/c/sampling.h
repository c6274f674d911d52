/* Small helpers of the loops that resample a picture. */
#ifndef HDRTM_SAMPLING_H
#define HDRTM_SAMPLING_H

#include <stddef.h>

/* The planes of one array never overlap, which a compiler cannot know. */
#if defined(__clang__)
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#elif defined(__GNUC__)
#define INDEPENDENT _Pragma("GCC ivdep")
#else
#define INDEPENDENT
#endif

static inline float larger(float a, float b) { return a > b ? a : b; }
static inline float smaller(float a, float b) { return a < b ? a : b; }

static inline ptrdiff_t inside(ptrdiff_t index, ptrdiff_t length)
{
    return index < 0 ? 0 : index < length ? index : length - 1;
}

/* Keys's cubic between b and c. */
static inline float cubic(float a, float b, float c, float d, float t)
{
    return b + 0.5f * t * (c - a + t * (2.0f * a - 5.0f * b + 4.0f * c - d +
                                        t * (3.0f * (b - c) + d - a)));
}

#endif
