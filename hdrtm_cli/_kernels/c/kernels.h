/* The compiled loops. reference.py says what each computes; compiled.pyx checks the shapes. */
#ifndef HDRTM_KERNELS_H
#define HDRTM_KERNELS_H

#include <stddef.h>
#include <stdint.h>

/* Build a function for several instruction sets, and let the loader pick one. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define VECTORISED
#endif

typedef struct {
    float base_threshold, detail_threshold, detail_shrink, detail_weight, dual_decay, fidelity;
    float edge;
} admm_step;

typedef struct {
    float floor, detail, boost, end_boost, contrast, shift, toe;
} relighting;

typedef struct {
    const float *curve;
    int knots;
    float saturation, bleach, hue_share, colour_share;
} development;

typedef struct {
    float chroma, luminance, luminance_share;
} denoising;

/* Also sends NaN to 0, so that no value can index outside a table. */
static inline float clamp(float value, float high)
{
    value = value > 0.0f ? value : 0.0f;
    return value < high ? value : high;
}

static inline float mix(float from, float to, float share)
{
    return from + share * (to - from);
}

void admm_rows(const float *signal, const float *base, float *duals, float *seam, float *rhs,
               float *scratch, ptrdiff_t height, ptrdiff_t width, ptrdiff_t start, ptrdiff_t stop,
               int wrap_across, int wrap_down, admm_step step);

void solve_columns(float *values, const float *leaks, float *scratch, ptrdiff_t height,
                   ptrdiff_t stride, ptrdiff_t count, int wrap);

void splat_row(const float *values, const float *guide, const int32_t *cells, float *slab,
               ptrdiff_t width, ptrdiff_t depth, float low, float scale);

void slice_row(const float *upper, const float *lower, float down, const float *guide,
               const int32_t *cells, const float *across, float *scratch, float *out,
               ptrdiff_t width, ptrdiff_t columns, ptrdiff_t depth, float low, float scale);

void interpolate(const float *values, const float *table, float *out, ptrdiff_t count,
             ptrdiff_t knots);

void log_light_row(const float *red, const float *green, const float *blue, float *out,
                   ptrdiff_t width, float floor, float top, float share);

void fit_row(const float *signal, const float *base, float *offset, float *slope, ptrdiff_t width,
             float flat);

void stretch_row(const float *row, const int32_t *left, const float *across, float *out,
                 ptrdiff_t width);

void guided_row(const float *upper, const float *lower, float down, const float *guide, float *out,
                ptrdiff_t width);

void shade_row(const float *const rgb[3], const float *signal, const float *base,
               const float *detail, const float *structure, float *out, ptrdiff_t width,
               ptrdiff_t plane, relighting relight, development develop);

void sum_five_rows(const float *const rows[5], float *out, ptrdiff_t width);
void add_smoothed_row(const float *above, const float *row, const float *below, float weight,
                      float *sum, ptrdiff_t width);
void denoise_row(const float *red, const float *green, const float *blue, const float *tall,
                 float *out, ptrdiff_t width, ptrdiff_t plane, denoising noise);

void dither_row(const float *red, const float *green, const float *blue, const uint16_t *across,
                uint16_t down, uint8_t *out, uint8_t *scratch, ptrdiff_t width);

void fold_row(const float *row, float *folded, ptrdiff_t width);

void add_unfolded_row(const float *folded, float *row, ptrdiff_t width);

void add_weighted_row(const float *row, float weight, float *sum, ptrdiff_t width);

void paeth_row(const uint8_t *row, const uint8_t *above, uint8_t *out, ptrdiff_t length,
               ptrdiff_t pixel_bytes);

void scale_rgbe_row(const uint8_t *planes, const float *scales, float *out, ptrdiff_t width,
                    ptrdiff_t plane);

ptrdiff_t unpack_rgbe(const uint8_t *data, ptrdiff_t size, uint8_t *planes, ptrdiff_t height,
                      ptrdiff_t width);

#endif
