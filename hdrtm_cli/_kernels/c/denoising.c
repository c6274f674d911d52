/* Taking noise out of the shadows. */
#include "kernels.h"

/* Scaled so that the sum of 25 of the largest values is still finite. */
VECTORISED
void sum_five_rows(const float *const rows[5], float *restrict out, ptrdiff_t width)
{
    const float *restrict a = rows[0], *restrict b = rows[1], *restrict c = rows[2];
    const float *restrict d = rows[3], *restrict e = rows[4], scale = 1.0f / 32;
    for (ptrdiff_t x = 0; x < width; x++)
        out[x] = a[x] * scale + b[x] * scale + c[x] * scale + d[x] * scale + e[x] * scale;
}

VECTORISED
void add_smoothed_row(const float *restrict above, const float *restrict row,
                      const float *restrict below, float weight, float *restrict sum,
                      ptrdiff_t width)
{
    for (ptrdiff_t x = 0; x < width; x++)
        sum[x] += weight * (0.25f * above[x] + 0.5f * row[x] + 0.25f * below[x]);
}

/* `tall` holds four rows, with four more columns on either side: each channel's sum of five rows,
   and the luminance smoothed over three. The three channels of `out` lie `plane` floats apart. */
VECTORISED
void denoise_row(const float *restrict red, const float *restrict green,
                 const float *restrict blue, const float *restrict tall, float *restrict out,
                 ptrdiff_t width, ptrdiff_t plane, denoising noise)
{
    float scale = 1.0f / noise.chroma, grain_scale = 1.0f / noise.luminance;
    const float *restrict smooth = tall + 3 * (width + 8) + 4;
    float *restrict out_green = out + plane, *restrict out_blue = out + 2 * plane;
#pragma GCC ivdep
    for (ptrdiff_t x = 0; x < width; x++) {
        float own[3] = {red[x], green[x], blue[x]}, local[3], departure[3], length = 0.0f;
        for (int channel = 0; channel < 3; channel++) {
            const float *sums = tall + channel * (width + 8) + x;
            local[channel] = sums[0] + sums[2] + sums[4] + sums[6] + sums[8];
        }
        float luminance = 0.2126f * own[0] + 0.7152f * own[1] + 0.0722f * own[2];
        float unit = 1.0f / (0.2126f * local[0] + 0.7152f * local[1] + 0.0722f * local[2] + 1e-37f);
        for (int channel = 0; channel < 3; channel++) {
            departure[channel] = own[channel] - local[channel] * unit * luminance;
            length += (departure[channel] * scale) * (departure[channel] * scale);
        }
        float removed = 1.0f / (1.0f + length * length);
        float grain = luminance - (0.25f * smooth[x - 1] + 0.5f * smooth[x] + 0.25f * smooth[x + 1]);
        float square = (grain * grain_scale) * (grain * grain_scale);
        grain *= noise.luminance_share / (1.0f + square * square);
        out[x] = own[0] - departure[0] * removed - grain * (local[0] * unit);
        out_green[x] = own[1] - departure[1] * removed - grain * (local[1] * unit);
        out_blue[x] = own[2] - departure[2] * removed - grain * (local[2] * unit);
    }
}
