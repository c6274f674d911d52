/* Streaming loops over rows, which NumPy could only do in several strided passes. */
#include "kernels.h"
#include <stdlib.h>

VECTORISED
void fold_row(const float *restrict row, float *restrict folded, ptrdiff_t width)
{
    for (ptrdiff_t i = 0; i < width / 2; i++) {
        folded[i] = row[2 * i];
        folded[width - 1 - i] = row[2 * i + 1];
    }
    if (width % 2)
        folded[width / 2] = row[width - 1];
}

VECTORISED
void add_unfolded_row(const float *restrict folded, float *restrict row, ptrdiff_t width)
{
    for (ptrdiff_t i = 0; i < width / 2; i++) {
        row[2 * i] += folded[i];
        row[2 * i + 1] += folded[width - 1 - i];
    }
    if (width % 2)
        row[width - 1] += folded[width / 2];
}

VECTORISED
void add_weighted_row(const float *restrict row, float weight, float *restrict sum, ptrdiff_t width)
{
    for (ptrdiff_t x = 0; x < width; x++)
        sum[x] += weight * row[x];
}

VECTORISED
void paeth_row(const uint8_t *restrict row, const uint8_t *restrict above, uint8_t *restrict out,
               ptrdiff_t length, ptrdiff_t pixel_bytes)
{
    for (ptrdiff_t i = 0; i < pixel_bytes; i++)
        out[i] = row[i] - above[i];
    for (ptrdiff_t i = pixel_bytes; i < length; i++) {
        int16_t left = row[i - pixel_bytes], up = above[i], corner = above[i - pixel_bytes];
        int16_t miss_left = abs(up - corner), miss_up = abs(left - corner);
        int16_t miss_corner = abs(left + up - 2 * corner);
        int16_t other = miss_up <= miss_corner ? up : corner;
        int16_t miss_other = miss_up <= miss_corner ? miss_up : miss_corner;
        out[i] = row[i] - (miss_left <= miss_other ? left : other);
    }
}
