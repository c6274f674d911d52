/* Local affine models: fitting them at the working size, and reading them back at full size. */
#include "kernels.h"

/* The products of the twelve steps between the 3 x 3 pixels from `one` on. */
static inline float step_products(const float *one, const float *other, ptrdiff_t stride)
{
    float sum = 0.0f;
    for (int line = 0; line < 3; line++)
        for (int step = 0; step < 2; step++) {
            ptrdiff_t across = line * stride + step, down = step * stride + line;
            sum += (one[across + 1] - one[across]) * (other[across + 1] - other[across]);
            sum += (one[down + stride] - one[down]) * (other[down + stride] - other[down]);
        }
    return sum;
}

/* `signal` and `base` start one row up and one column left, in planes two wider than `width`. */
VECTORISED
void fit_row(const float *restrict signal, const float *restrict base, float *restrict offset,
             float *restrict slope, ptrdiff_t width, float flat)
{
    ptrdiff_t stride = width + 2, centre = stride + 1;
    for (ptrdiff_t x = 0; x < width; x++) {
        float energy = step_products(signal + x, signal + x, stride) + flat * flat;
        float share = clamp(step_products(base + x, signal + x, stride) / energy, 1.0f);
        offset[x] = share * signal[x + centre] - base[x + centre];
        slope[x] = 1.0f - share;
    }
}

VECTORISED
void stretch_row(const float *restrict row, const int32_t *restrict left,
                 const float *restrict across, float *restrict out, ptrdiff_t width)
{
    for (ptrdiff_t x = 0; x < width; x++)
        out[x] = mix(row[left[x]], row[left[x] + 1], across[x]);
}

/* `upper` and `lower` each hold a row of offsets, then one of slopes. */
VECTORISED
void guided_row(const float *restrict upper, const float *restrict lower, float down,
                const float *restrict guide, float *restrict out, ptrdiff_t width)
{
    for (ptrdiff_t x = 0; x < width; x++)
        out[x] = mix(upper[x], lower[x], down) +
                 mix(upper[width + x], lower[width + x], down) * guide[x];
}
