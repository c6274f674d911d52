/* Merging exposures: resampling a frame, comparing it with the merge, and folding it in. */
#include "merging.h"
#include "sampling.h"

static inline float largest(float a, float b, float c) { return larger(larger(a, b), c); }

static inline float grey(const float *rgb) { return 0.25f * (rgb[0] + rgb[2]) + 0.5f * rgb[1]; }

static inline float variance(frame_sensor sensor, float level)
{
    return sensor.read + level * (sensor.shot + level * sensor.relative);
}

/* `level` is a share of the ceiling. */
static inline float clipped(frame_sensor sensor, float level)
{
    float steepness = 1.0f / (sensor.fade_stop - sensor.fade_start);
    float share = clamp((level - sensor.fade_start) * steepness, 1.0f);
    return share * share * (3.0f - 2.0f * share);
}

static inline float blown(frame_sensor sensor, float level)
{
    float share = clamp((level - sensor.fade_start) * (1.0f / (1.0f - sensor.fade_start)), 1.0f);
    return share * share;
}

static inline float hue(float value, float brightest)
{
    return larger(value / (brightest + 1e-30f), 0.1f);
}

/* The samples from pixel `x` to `end`. `rows` and `columns` give that pixel's 4 x 4 neighbours. */
#define INTERPOLATE(type)                                                                          \
    for (ptrdiff_t i = 3 * x; i < end; i++) {                                                      \
        float lines[4];                                                                            \
        for (int k = 0; k < 4; k++) {                                                              \
            const type *at = (const type *)codes + rows[k] + (i - 3 * x);                          \
            lines[k] = cubic(at[columns[0]], at[columns[1]], at[columns[2]], at[columns[3]],       \
                             across[i]);                                                           \
        }                                                                                          \
        float code = cubic(lines[0], lines[1], lines[2], lines[3], down[i]);                       \
        indices[i] = (int32_t)clamp(code * scale + 0.5f, 65535.0f);                                \
    }

/* `fractions` holds 6 * width floats, and `indices` 5 * width integers. */
VECTORISED
void linearise_row(const void *codes, int wide, const float *restrict light, const double *matrix,
                 float *restrict out, float *restrict fractions, int32_t *restrict indices,
                 ptrdiff_t height, ptrdiff_t width, ptrdiff_t y)
{
    const float scale = wide ? 1.0f : 257.0f;
    float *across = fractions, *down = fractions + 3 * width;
    int32_t *left = indices + 3 * width, *top = indices + 4 * width;
    if (!matrix && wide) {
        for (ptrdiff_t i = 0; i < 3 * width; i++)
            indices[i] = ((const uint16_t *)codes)[3 * y * width + i];
    } else if (!matrix) {
        for (ptrdiff_t i = 0; i < 3 * width; i++)
            indices[i] = 257 * ((const uint8_t *)codes)[3 * y * width + i];
    } else {
        INDEPENDENT
        for (ptrdiff_t x = 0; x < width; x++) {
            double u = (int32_t)x, depth = 1.0 / (matrix[6] * u + matrix[7] * y + matrix[8]);
            float column = clamp((matrix[0] * u + matrix[1] * y + matrix[2]) * depth, width - 1);
            float row = clamp((matrix[3] * u + matrix[4] * y + matrix[5]) * depth, height - 1);
            left[x] = (int32_t)column;
            top[x] = (int32_t)row;
            for (int c = 0; c < 3; c++) {
                across[3 * x + c] = column - (float)left[x];
                down[3 * x + c] = row - (float)top[x];
            }
        }
        /* A camera moves little, so long runs of pixels share their whole-pixel shift. */
        for (ptrdiff_t x = 0, stop; x < width; x = stop) {
            for (stop = x + 1; stop < width && left[x] > 0 && left[stop] < width - 2; stop++)
                if (top[stop] != top[x] || left[stop] - stop != left[x] - x)
                    break;
            ptrdiff_t rows[4], columns[4];
            for (int k = 0; k < 4; k++) {
                rows[k] = 3 * width * inside(top[x] + k - 1, height);
                columns[k] = 3 * inside(left[x] + k - 1, width);
            }
            /* Whole vectors are quicker than a remainder, and the next run overwrites the excess. */
            ptrdiff_t end = 3 * x + (3 * (stop - x) + 63) / 64 * 64;
            if (stop - x < 4 || end > 3 * width || columns[3] + end - 3 * x > 3 * width)
                end = 3 * stop;
            if (wide) {
                INDEPENDENT
                INTERPOLATE(uint16_t)
            } else {
                INDEPENDENT
                INTERPOLATE(uint8_t)
            }
        }
    }
    for (int c = 0; c < 3; c++)
        for (ptrdiff_t x = 0; x < width; x++)
            out[c * height * width + x] = light[65536 * c + indices[3 * x + c]];
}

/* Add one row to `sums`, which is 12 * width floats. */
VECTORISED
void compare_row(planes_row row, frame_sensor sensor, float *restrict sums)
{
    const float *merged = row.merged, *frame = row.frame, *state = row.state;
    const ptrdiff_t plane = row.plane, width = row.width;
    INDEPENDENT
    for (ptrdiff_t x = 0; x < width; x++) {
        float ceiling = state[plane + x], own[3], cut[3];
        float top = sensor.fade_start * smaller(ceiling, sensor.ceiling);
        float brightest = largest(merged[x], merged[plane + x], merged[2 * plane + x]);
        float gone = blown(sensor, brightest / ceiling);
        for (int c = 0; c < 3; c++) {
            cut[c] = smaller(frame[c * plane + x], top);
            own[c] = smaller(merged[c * plane + x], top);
            sums[c * width + x] += own[c];
            sums[(3 + c) * width + x] += cut[c];
            sums[(6 + c) * width + x] += gone * (frame[c * plane + x] - merged[c * plane + x]) /
                                         hue(merged[c * plane + x], brightest);
        }
        sums[9 * width + x] += 1.0f / state[x] + variance(sensor, grey(cut));
        sums[10 * width + x] += gone * gone;
        sums[11 * width + x] += larger(grey(own) - grey(cut), grey(cut) - grey(own));
    }
}

void average_cells(const float *sums, float *out, ptrdiff_t width, ptrdiff_t cell, ptrdiff_t rows)
{
    for (ptrdiff_t start = 0; start < width; start += cell) {
        ptrdiff_t count = start + cell < width ? cell : width - start;
        float total = 0.0f;
        for (ptrdiff_t x = start; x < start + count; x++)
            total += sums[x];
        *out++ = total / (float)(count * rows);
    }
}

/* Row `y` of a plane of `down` by `across` cells, at full size. `scratch` holds across + 1 floats. */
VECTORISED
void enlarge_row(const float *restrict cells, float *restrict out, float *restrict scratch,
                 ptrdiff_t down, ptrdiff_t across, ptrdiff_t cell, ptrdiff_t width, ptrdiff_t y)
{
    float step = 1.0f / (float)cell, row = clamp(((float)y + 0.5f) * step - 0.5f, down - 1);
    const float *upper = cells + (ptrdiff_t)row * across;
    const float *lower = cells + inside((ptrdiff_t)row + 1, down) * across;
    for (ptrdiff_t i = 0; i < across; i++)
        scratch[i] = mix(upper[i], lower[i], row - (float)(int)row);
    scratch[across] = scratch[across - 1];
    for (int x = 0; x < (int)width; x++) {
        float column = clamp(((float)x + 0.5f) * step - 0.5f, across - 1);
        out[x] = mix(scratch[(int)column], scratch[(int)column + 1], column - (float)(int)column);
    }
}

/* `guides` is one row of each guide, at full size. */
VECTORISED
void blend_row(planes_row row, frame_sensor sensor, const float *restrict guides, int shorter,
               float strictness)
{
    float *merged = row.merged, *state = row.state;
    const float *frame = row.frame;
    const ptrdiff_t plane = row.plane, width = row.width;
    /* A longer frame has one guide; reading that again, to no effect, keeps the loop unbranched. */
    const ptrdiff_t next = shorter ? width : 0;
    const float replaces = shorter ? 1.0f : 0.0f;
    INDEPENDENT
    for (ptrdiff_t x = 0; x < width; x++) {
        float old[3], new[3], high[3], lifted[3], weight = state[x], ceiling = state[plane + x];
        for (int c = 0; c < 3; c++) {
            old[c] = merged[c * plane + x];
            new[c] = frame[c * plane + x];
            high[c] = larger(old[c], new[c]);
        }
        float noise = variance(sensor, grey(high)), own = 1.0f / noise;
        float difference = grey(new) - grey(old), leeway = 0.2f * grey(high);
        float allowed = 1.0f / weight + noise + strictness * leeway * leeway;
        float miss = strictness * difference * difference / allowed;
        float level = largest(high[0], high[1], high[2]) * (1.0f / sensor.ceiling);
        float added = guides[x] * (1.0f - clipped(sensor, level)) * own / (1.0f + miss * miss);
        float share = added / (weight + own);

        float brightest = largest(old[0], old[1], old[2]), scale = 1.0f / ceiling;
        float lost = replaces * clipped(sensor, brightest * scale);
        float gone = replaces * blown(sensor, brightest * scale);
        float accepted = replaces * guides[next + x];
        for (int c = 0; c < 3; c++) {
            lifted[c] = old[c] + gone * hue(old[c], brightest) * guides[(2 + c) * next + x];
            merged[c * plane + x] =
                mix(mix(old[c], new[c], share), mix(lifted[c], new[c], accepted), lost);
        }
        float gain = largest(lifted[0], lifted[1], lifted[2]) / larger(brightest, ceiling);
        state[x] = mix(weight + added, own, lost * accepted);
        state[plane + x] = mix(ceiling * larger(gain, 1.0f), sensor.ceiling, accepted);
    }
}
