/* Radiance scanlines. The data is untrusted: every read and write is checked first. */
#include "kernels.h"
#include <string.h>

enum { TRUNCATED = -1, DAMAGED = -2 };

/* Each function returns the offset after what it read, or one of the errors above. */

static ptrdiff_t unpack_runs(const uint8_t *data, ptrdiff_t size, ptrdiff_t at, uint8_t *out,
                             ptrdiff_t width)
{
    for (ptrdiff_t x = 0; x < width;) {
        if (at >= size)
            return TRUNCATED;
        int repeats = data[at] > 128;
        ptrdiff_t count = repeats ? data[at] - 128 : data[at], stored = repeats ? 1 : count;
        at++;
        if (count > width - x)
            return DAMAGED;
        if (stored > size - at)
            return TRUNCATED;
        if (repeats)
            memset(out + x, data[at], (size_t)count);
        else
            memcpy(out + x, data + at, (size_t)count);
        at += stored;
        x += count;
    }
    return at;
}

static ptrdiff_t unpack_pixels(const uint8_t *data, ptrdiff_t size, ptrdiff_t at, uint8_t *row,
                               ptrdiff_t width, int first_row)
{
    int shift = 0;
    for (ptrdiff_t x = 0; x < width; at += 4) {
        if (size - at < 4)
            return TRUNCATED;
        const uint8_t *pixel = data + at;
        if (pixel[0] != 1 || pixel[1] != 1 || pixel[2] != 1) {
            for (int channel = 0; channel < 4; channel++)
                row[channel * width + x] = pixel[channel];
            x++;
            shift = 0;
            continue;
        }
        if (shift > 24 || (x == 0 && first_row))
            return DAMAGED;
        int64_t count = (int64_t)pixel[3] << shift;
        if (count > width - x)
            return DAMAGED;
        /* A run that opens a scanline repeats the last pixel of the one above. */
        ptrdiff_t previous = x > 0 ? x - 1 : -3 * width - 1;
        for (int channel = 0; channel < 4; channel++)
            memset(row + channel * width + x, row[channel * width + previous], (size_t)count);
        x += (ptrdiff_t)count;
        shift += 8;
    }
    return at;
}

ptrdiff_t unpack_rgbe(const uint8_t *data, ptrdiff_t size, uint8_t *planes, ptrdiff_t height,
                      ptrdiff_t width)
{
    ptrdiff_t at = 0;
    for (ptrdiff_t y = 0; y < height && at >= 0; y++) {
        uint8_t *row = planes + 4 * y * width;
        if (size - at < 4)
            return TRUNCATED;
        const uint8_t *mark = data + at;
        if (width < 8 || width > 32767 || mark[0] != 2 || mark[1] != 2 || mark[2] > 127) {
            at = unpack_pixels(data, size, at, row, width, y == 0);
            continue;
        }
        if (mark[2] * 256 + mark[3] != width)
            return DAMAGED;
        at += 4;
        for (int channel = 0; channel < 4 && at >= 0; channel++)
            at = unpack_runs(data, size, at, row + channel * width, width);
    }
    return at;
}

/* One row's four planes of bytes to floats, whose channels lie `plane` floats apart. */
VECTORISED
void scale_rgbe_row(const uint8_t *restrict planes, const float *restrict scales,
                    float *restrict out, ptrdiff_t width, ptrdiff_t plane)
{
    enum { RUN = 512 };
    float scale[RUN];
    for (ptrdiff_t start = 0; start < width; start += RUN) {
        ptrdiff_t count = width - start < RUN ? width - start : RUN;
        for (ptrdiff_t x = 0; x < count; x++)
            scale[x] = scales[planes[3 * width + start + x]];
        for (int channel = 0; channel < 3; channel++)
            for (ptrdiff_t x = 0; x < count; x++)
                out[channel * plane + start + x] =
                    ((float)planes[channel * width + start + x] + 0.5f) * scale[x];
    }
}
