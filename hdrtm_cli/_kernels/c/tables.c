/* Scattering into and interpolating from tables: the bilateral grid, and tone curves. */
#include "kernels.h"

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

    for (ptrdiff_t x = 0; x < width; x++) {
        float position = clamp((guide[x] - low) * scale, (float)(depth - 2));
        int level = (int)position, left = cells[x] * (int)depth + level, right = left + (int)depth;
        float share = position - (float)level;
        out[x] = mix(mix(scratch[left], scratch[left + 1], share),
                     mix(scratch[right], scratch[right + 1], share), across[x]);
    }
}

VECTORISED
void look_up(const float *restrict values, const float *restrict table, float *restrict out,
             ptrdiff_t count, ptrdiff_t knots)
{
    for (ptrdiff_t i = 0; i < count; i++) {
        float position = clamp(values[i], 1.0f) * (float)(knots - 1);
        int knot = (int)clamp(position, (float)(knots - 2));
        out[i] = mix(table[knot], table[knot + 1], position - (float)knot);
    }
}
