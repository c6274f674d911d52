/* Scattering into and interpolating from tables: the bilateral grid, and tone curves. */
#include "kernels.h"
#include <string.h>

void splat_row(const float *values, const float *guide, const int32_t *cells, float *slab,
               ptrdiff_t width, ptrdiff_t depth, float low, float scale)
{
    for (ptrdiff_t x = 0; x < width; x++) {
        int level = (int)(clamp((guide[x] - low) * scale, (float)(depth - 2)) + 0.5f);
        float *cell = slab + 2 * (cells[x] * depth + level);
        cell[0] += values[x];
        cell[1] += 1.0f;
    }
}

/* `scratch` holds columns * depth floats. */
VECTORISED
void slice_row(const float *restrict upper, const float *restrict lower, float down,
               const float *restrict guide, const int32_t *restrict cells,
               const float *restrict across, float *restrict scratch, float *restrict out,
               ptrdiff_t width, ptrdiff_t columns, ptrdiff_t depth, float low, float scale)
{
    for (ptrdiff_t i = 0; i < columns * depth; i++)
        scratch[i] = mix(upper[i], lower[i], down);

    /* Only the copying of each pixel's four corners is scalar. */
    enum { RUN = 256 };
    int32_t left[RUN];
    float share[RUN], corners[4 * RUN];
    for (ptrdiff_t start = 0; start < width; start += RUN) {
        int count = (int)(width - start < RUN ? width - start : RUN);
        for (int x = 0; x < count; x++) {
            float position = clamp((guide[start + x] - low) * scale, (float)(depth - 2));
            left[x] = cells[start + x] * (int32_t)depth + (int32_t)position;
            share[x] = position - (float)(int32_t)position;
        }
        for (int x = 0; x < count; x++) {
            memcpy(corners + 4 * x, scratch + left[x], 2 * sizeof(float));
            memcpy(corners + 4 * x + 2, scratch + left[x] + depth, 2 * sizeof(float));
        }
        for (int x = 0; x < count; x++)
            out[start + x] = mix(mix(corners[4 * x], corners[4 * x + 1], share[x]),
                                 mix(corners[4 * x + 2], corners[4 * x + 3], share[x]),
                                 across[start + x]);
    }
}

VECTORISED
void interpolate(const float *restrict values, const float *restrict table, float *restrict out,
             ptrdiff_t count, ptrdiff_t knots)
{
    for (ptrdiff_t i = 0; i < count; i++) {
        float position = clamp(values[i], 1.0f) * (float)(knots - 1);
        int knot = (int)clamp(position, (float)(knots - 2));
        out[i] = mix(table[knot], table[knot + 1], position - (float)knot);
    }
}
