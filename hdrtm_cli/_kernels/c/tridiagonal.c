/* Thomas's algorithm down many columns at once. */
#include "kernels.h"

/* `scratch` holds (height + 1) * count floats. */
VECTORISED
void solve_columns(float *values, const float *restrict shifts, float *scratch, ptrdiff_t height,
                   ptrdiff_t stride, ptrdiff_t count)
{
    float *restrict excess = scratch + height * count;
    for (ptrdiff_t x = 0; x < count; x++)
        excess[x] = shifts[x];

    for (ptrdiff_t y = 0; y + 1 < height; y++) {
        float *restrict row = values + y * stride, *restrict next = row + stride;
        float *restrict inverse = scratch + y * count;
        for (ptrdiff_t x = 0; x < count; x++) {
            inverse[x] = 1.0f / (1.0f + excess[x]);
            excess[x] = shifts[x] + excess[x] * inverse[x];
            row[x] *= inverse[x];
            next[x] += row[x];
        }
    }
    for (ptrdiff_t x = 0; x < count; x++)
        values[(height - 1) * stride + x] /= excess[x];

    for (ptrdiff_t y = height - 2; y >= 0; y--) {
        float *restrict row = values + y * stride;
        const float *restrict next = row + stride, *restrict inverse = scratch + y * count;
        for (ptrdiff_t x = 0; x < count; x++)
            row[x] += inverse[x] * next[x];
    }
}
