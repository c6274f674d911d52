/* Developing raw files: demosaicing, highlights, colour noise and the correction of a lens. */
#include "development.h"
#include "sampling.h"

#include <math.h>

#define MARGIN 8 /* DEMOSAIC_MARGIN in contracts.py */
#define RUN 32   /* pixels that are compared at once */

/* Visit each pixel that is at least `inset` from the edges, as row y, column x and index i. */
#define EACH_PIXEL(inset)                                                                          \
    for (int y = inset; y < height - inset; y++)                                                   \
        INDEPENDENT for (ptrdiff_t x = inset, i = y * width + x; x < width - inset; x++, i++)

/* Hamilton and Adams's estimate of the missing colour along a line, less the colour at hand. */
static inline float difference(const float *at, ptrdiff_t step)
{
    return 0.5f * (at[step] + at[-step] - at[0]) - 0.25f * (at[2 * step] + at[-2 * step]);
}

static inline float change(const float *at, ptrdiff_t step) { return fabsf(at[step] - at[-step]); }

static inline float three(const float *at) { return at[-1] + at[0] + at[1]; }

static inline float smoothness(const float *roughness, ptrdiff_t width)
{
    float sum = three(roughness - width) + three(roughness) + three(roughness + width) + 1e-6f;
    return 1.0f / (sum * sum);
}

static inline float outward(const float *at, ptrdiff_t step)
{
    return 0.5f * at[0] + 0.35f * at[step] + 0.15f * at[2 * step];
}

static inline float light(float root, float pedestal)
{
    float square = larger(root, 0.0f) * larger(root, 0.0f);
    return square * square - pedestal;
}

/* `scratch` holds 7 planes of the tile's size. The outputs have no margin. */
VECTORISED
void demosaic_tile(bayer_tile tile, float pedestal, float *scratch, float *red, float *green,
                   float *blue, ptrdiff_t stride)
{
    const ptrdiff_t height = tile.height, width = tile.width, size = height * width;
    const int phase = tile.red_row + tile.red_column;
    float *root = scratch, *across = root + size, *down = across + size;
    float *weight_across = down + size, *weight_down = weight_across + size;
    float *rough_across = weight_down + size, *rough_down = rough_across + size;
    /* Green less a site's own colour, and less the opposite one. They reuse two planes. */
    float *own = rough_across, *opposite = rough_down;

    EACH_PIXEL(0) root[i] = sqrtf(sqrtf(larger(tile.values[y * tile.stride + x] + pedestal, 0.0f)));
    EACH_PIXEL(2) {
        float sign = ((int)x + y + phase) & 1 ? -1.0f : 1.0f;
        across[i] = sign * difference(root + i, 1);
        down[i] = sign * difference(root + i, width);
    }
    EACH_PIXEL(3) {
        rough_across[i] = change(across + i, 1) + 0.5f * change(root + i, 1);
        rough_down[i] = change(down + i, width) + 0.5f * change(root + i, width);
    }
    EACH_PIXEL(4) {
        weight_across[i] = smoothness(rough_across + i, width);
        weight_down[i] = smoothness(rough_down + i, width);
    }
    EACH_PIXEL(5) {
        float east = weight_across[i + 1], west = weight_across[i - 1];
        float south = weight_down[i + width], north = weight_down[i - width];
        own[i] = (east * outward(across + i, 1) + west * outward(across + i, -1) +
                  south * outward(down + i, width) + north * outward(down + i, -width)) /
                 (east + west + south + north);
    }
    EACH_PIXEL(6) opposite[i] = 0.25f * (own[i - width - 1] + own[i - width + 1] +
                                         own[i + width - 1] + own[i + width + 1]);
    for (int y = MARGIN; y < height - MARGIN; y++) {
        const int is_red_row = !((y + tile.red_row) & 1);
        const ptrdiff_t start = (y - MARGIN) * stride - MARGIN;
        float *row_colour = is_red_row ? red : blue, *other_colour = is_red_row ? blue : red;
        INDEPENDENT
        for (ptrdiff_t x = MARGIN, i = y * width + x; x < width - MARGIN; x++, i++) {
            float east = weight_across[i + 1], west = weight_across[i - 1];
            float south = weight_down[i + width], north = weight_down[i - width];
            float scale = 1.0f / (east + west + south + north);
            float of_row = scale * (east * own[i + 1] + west * own[i - 1] +
                                    south * opposite[i + width] + north * opposite[i - width]);
            float of_other = scale * (east * opposite[i + 1] + west * opposite[i - 1] +
                                      south * own[i + width] + north * own[i - width]);
            float own_here = own[i], opposite_here = opposite[i];
            int is_green = ((int)x + y + phase) & 1;
            float level = root[i] + (is_green ? 0.0f : own_here);
            green[start + x] = light(level, pedestal);
            row_colour[start + x] = light(level - (is_green ? of_row : own_here), pedestal);
            other_colour[start + x] = light(level - (is_green ? of_other : opposite_here), pedestal);
        }
    }
}

/* The planes of `rgb` lie `plane` floats apart, and those of `doubt` `doubt_plane` bytes. */
VECTORISED
void rebuild_row(float *restrict rgb, const uint8_t *restrict doubt, ptrdiff_t width,
                 ptrdiff_t plane, ptrdiff_t doubt_plane)
{
    INDEPENDENT
    for (ptrdiff_t x = 0; x < width; x++) {
        float sum = rgb[x] + rgb[plane + x] + rgb[2 * plane + x], clipped[3], raised[3];
        for (int c = 0; c < 3; c++) {
            float own = rgb[c * plane + x];
            clipped[c] = (float)doubt[c * doubt_plane + x] * (1.0f / 255);
            raised[c] = own + clipped[c] * larger(0.5f * (sum - own) - own, 0.0f);
        }
        float second = larger(smaller(clipped[0], clipped[1]),
                              smaller(larger(clipped[0], clipped[1]), clipped[2]));
        float brightest = larger(larger(raised[0], raised[1]), raised[2]);
        for (int c = 0; c < 3; c++)
            rgb[c * plane + x] = mix(raised[c], brightest, second);
    }
}

/* The row lies the share `down` of the way from the guides' row `upper` to `lower`. */
VECTORISED
void smooth_colour_row(float *restrict rgb, const float *upper, const float *lower, float down,
                       float pedestal, ptrdiff_t width, ptrdiff_t plane, ptrdiff_t guide_plane)
{
    INDEPENDENT
    for (ptrdiff_t x = 0; x < width; x++) {
        float guides[3], green = rgb[plane + x];
        for (int k = 0; k < 3; k++)
            guides[k] = mix(upper[k * guide_plane + x], lower[k * guide_plane + x], down);
        float level = 0.125f * (rgb[x] + rgb[2 * plane + x]) + 0.75f * green + pedestal;
        float red = rgb[x] - green - guides[0] * level;
        float blue = rgb[2 * plane + x] - green - guides[1] * level;
        float size = (red * red + blue * blue) / (guides[2] * guides[2] + 1e-30f);
        float share = 1.0f / (1.0f + size * size), shift = 0.125f * share * (red + blue);
        rgb[x] += shift - share * red;
        rgb[plane + x] += shift;
        rgb[2 * plane + x] += shift - share * blue;
    }
}

/* `shifts` is 2 x nodes_down x nodes_across. `fractions` and `indices` hold 2 x width values. */
VECTORISED
void remap_row(const float *plane, const float *shifts, float *restrict out,
               float *restrict fractions, int32_t *restrict indices, int height, int width,
               int nodes_down, int nodes_across, int step, int y)
{
    const float unit = 1.0f / (float)step, below = (float)(y % step) * unit;
    for (int axis = 0; axis < 2; axis++) {
        const float *upper = shifts + ((ptrdiff_t)axis * nodes_down + y / step) * nodes_across;
        const float *lower = upper + nodes_across, last = (float)((axis ? height : width) - 1);
        float *places = fractions + axis * width;
        for (int node = 0, start = 0; start < width; node++, start += step) {
            float first = mix(upper[node], lower[node], below);
            float second = mix(upper[node + 1], lower[node + 1], below);
            int count = width - start < step ? width - start : step;
            for (int x = 0; x < count; x++)
                places[start + x] = mix(first, second, (float)x * unit);
        }
        for (int x = 0; x < width; x++) {
            float place = clamp(places[x] + (float)(axis ? y : x), last);
            indices[axis * width + x] = (int32_t)place;
            places[x] = place - (float)(int32_t)place;
        }
    }
    const float *across = fractions, *down = fractions + width;
    const int32_t *left = indices, *top = indices + width;
    /* A lens bends lines little, so long runs of pixels share their whole-pixel shift. */
    for (int start = 0, stop; start < width; start = stop) {
        const int offset = left[start] - start;
        const int limit = left[start] < 1 ? 0 : offset > -2 ? width - 2 - offset : width;
        for (stop = start + 1; stop + RUN <= limit; stop += RUN) {
            int differs = 0;
            for (int x = stop; x < stop + RUN; x++)
                differs |= (top[x] ^ top[start]) | ((left[x] - x) ^ offset);
            if (differs)
                break;
        }
        while (stop < limit && top[stop] == top[start] && left[stop] - stop == offset)
            stop++;
        ptrdiff_t rows[4], columns[4];
        for (int k = 0; k < 4; k++) {
            rows[k] = width * inside(top[start] + k - 1, height);
            columns[k] = inside(left[start] + k - 1, width) - start;
        }
        INDEPENDENT
        for (ptrdiff_t x = start; x < stop; x++) {
            float lines[4], low[4], high[4];
            for (int k = 0; k < 4; k++) {
                const float *at = plane + rows[k] + x;
                lines[k] = cubic(at[columns[0]], at[columns[1]], at[columns[2]], at[columns[3]],
                                 across[x]);
                low[k] = smaller(at[columns[1]], at[columns[2]]);
                high[k] = larger(at[columns[1]], at[columns[2]]);
            }
            float value = cubic(lines[0], lines[1], lines[2], lines[3], down[x]);
            out[x] = smaller(larger(value, smaller(low[1], low[2])), larger(high[1], high[2]));
        }
    }
}
