/* Conversions between code values and light, and resizing. */
#include "pixels.h"
#include <string.h>

/* Columns at a time in a turned view, so that the rows which they touch stay in the cache. */
#define TILE 64

/* For positive, normal values: the series of 2·atanh((m − 1)/(m + 1)), with m in [√½, √2). */
static inline float binary_log(float value)
{
    int32_t bits;
    memcpy(&bits, &value, 4);
    int32_t exponent = (bits - 0x3F3504F3) >> 23;
    bits -= exponent * (1 << 23);
    memcpy(&value, &bits, 4);
    float t = (value - 1.0f) / (value + 1.0f), s = t * t;
    return exponent + t * (2.88539008f + s * (0.96179669f + s * (0.57707802f + s * 0.41219858f)));
}

/* For exponents within ±126: the Taylor series about the nearest whole one. */
static inline float binary_power(float exponent)
{
    int32_t biased = (int32_t)(exponent + 127.5f), bits = biased << 23;
    float x = (exponent - (biased - 127)) * 0.69314718f, whole;
    memcpy(&whole, &bits, 4);
    float tail = 1 / 6.0f + x * (1 / 24.0f + x * (1 / 120.0f + x * (1 / 720.0f)));
    return whole * (1.0f + x * (1.0f + x * (0.5f + x * tail)));
}

static inline float larger(float a, float b) { return a > b ? a : b; }
static inline float smaller(float a, float b) { return a < b ? a : b; }

static ptrdiff_t tile_width(sample_view samples)
{
    return samples.across > 16 || samples.across < -16 ? TILE : samples.width;
}

static inline int sample_at(const uint8_t *place, int wide, int last)
{
    uint16_t value = *place;
    if (wide)
        memcpy(&value, place, 2);
    return value < last ? value : last;
}

void look_up_samples(sample_view samples, int wide, const float *table, int last, rgb_row first,
                     ptrdiff_t down)
{
    for (ptrdiff_t left = 0, tile = tile_width(samples); left < samples.width; left += tile) {
        ptrdiff_t right = left + tile < samples.width ? left + tile : samples.width;
        for (ptrdiff_t y = 0; y < samples.height; y++)
            for (ptrdiff_t x = left; x < right; x++) {
                const uint8_t *pixel = samples.first + y * samples.down + x * samples.across;
                first.red[y * down + x] = table[sample_at(pixel, wide, last)];
                first.green[y * down + x] = table[sample_at(pixel + samples.channel, wide, last)];
                first.blue[y * down + x] = table[sample_at(pixel + 2 * samples.channel, wide, last)];
            }
    }
}

void recode_samples(sample_view samples, const int64_t *restrict shares,
                    const uint8_t *restrict encoding, uint8_t *restrict out)
{
    const ptrdiff_t across = samples.across, channel = samples.channel;
    for (ptrdiff_t left = 0, tile = tile_width(samples); left < samples.width; left += tile) {
        ptrdiff_t count = left + tile < samples.width ? tile : samples.width - left;
        for (ptrdiff_t y = 0; y < samples.height; y++) {
            const uint8_t *pixel = samples.first + y * samples.down + left * across;
            uint8_t *result = out + 3 * (y * samples.width + left);
            for (ptrdiff_t x = 0; x < count; x++, pixel += across, result += 3) {
                uint64_t sum = (uint64_t)shares[pixel[0]] + (uint64_t)shares[256 + pixel[channel]]
                               + (uint64_t)shares[512 + pixel[2 * channel]];
                result[0] = encoding[sum >> 4 & 0xFFFF];
                result[1] = encoding[sum >> 24 & 0xFFFF];
                result[2] = encoding[sum >> 44 & 0xFFFF];
            }
        }
    }
}

VECTORISED
void transform_row(rgb_row row, const double *matrix, double lowest, double highest)
{
    float *restrict red = row.red, *restrict green = row.green, *restrict blue = row.blue;
    double m[9];
    memcpy(m, matrix, sizeof m);
    for (ptrdiff_t x = 0; x < row.width; x++) {
        double mixed[3];
        for (int c = 0; c < 3; c++) {
            double sum = m[3 * c] * red[x] + m[3 * c + 1] * green[x] + m[3 * c + 2] * blue[x];
            sum = sum < lowest ? lowest : sum;
            mixed[c] = sum > highest ? highest : sum;
        }
        red[x] = (float)mixed[0], green[x] = (float)mixed[1], blue[x] = (float)mixed[2];
    }
}

VECTORISED
void scale_by_luminance_row(rgb_row row, const float *weights, float exponent, float factor)
{
    float *restrict red = row.red, *restrict green = row.green, *restrict blue = row.blue;
    float r = weights[0], g = weights[1], b = weights[2];
    for (ptrdiff_t x = 0; x < row.width; x++) {
        float luminance = smaller(larger(r * red[x] + g * green[x] + b * blue[x], 1e-30f), 1e30f);
        float gain = factor * binary_power(exponent * binary_log(luminance));
        red[x] *= gain, green[x] *= gain, blue[x] *= gain;
    }
}

VECTORISED
void encode_srgb_row(float *restrict values, ptrdiff_t width)
{
    for (ptrdiff_t x = 0; x < width; x++) {
        float light = clamp(values[x], 1.0f);
        float root = binary_power(binary_log(larger(light, 0.003f)) * (1 / 2.4f));
        values[x] = light <= 0.0031308f ? 12.92f * light : smaller(1.055f * root - 0.055f, 1.0f);
    }
}

VECTORISED
void add_scaled_row(const float *restrict row, float weight, float *restrict sum, ptrdiff_t width)
{
    for (ptrdiff_t x = 0; x < width; x++)
        sum[x] += weight * row[x];
}

VECTORISED
void average_runs(const float *restrict row, float *restrict out, ptrdiff_t width, ptrdiff_t factor)
{
    ptrdiff_t done = factor == 2 ? width / 2 : 0;
    for (ptrdiff_t x = 0; x < done; x++)
        out[x] = 0.5f * row[2 * x] + 0.5f * row[2 * x + 1];
    for (ptrdiff_t x = done; x * factor < width; x++) {
        ptrdiff_t count = width - x * factor < factor ? width - x * factor : factor;
        float sum = 0.0f, weight = 1.0f / count;
        for (ptrdiff_t i = 0; i < count; i++)
            sum += weight * row[x * factor + i];
        out[x] = sum;
    }
}

/* out[i] = Σ weights[tap]·values[sources[tap]·stride + i]. Where `count` is a constant, the sums
 * stay in registers. */
static inline void blend(const float *restrict values, ptrdiff_t stride, filter_taps filter,
                         ptrdiff_t index, float *restrict out, int count)
{
    float sums[TILE];
    for (int i = 0; i < count; i++)
        sums[i] = 0.0f;
    for (ptrdiff_t tap = index * filter.taps; tap < (index + 1) * filter.taps; tap++) {
        const float *run = values + filter.sources[tap] * stride, weight = filter.weights[tap];
        if (weight == 0.0f) /* also stops GCC 12 from interleaving taps, which halves the speed */
            continue;
        for (int i = 0; i < count; i++)
            sums[i] += weight * run[i];
    }
    for (int i = 0; i < count; i++)
        out[i] = sums[i];
}

/* Up to RESAMPLE_LANES output rows. Between the two passes they are held transposed, so that the
 * pass across needs no gathers. `turned` holds RESAMPLE_LANES * source_width floats. */
VECTORISED
void resample_rows(const float *restrict source, ptrdiff_t source_width, filter_taps down,
                   filter_taps across, float *restrict turned, float *restrict out)
{
    enum { RUN = 8 * TILE }; /* long enough for the processor to prefetch each source row */
    float rows[RESAMPLE_LANES][RUN + 16] = {{0}}, columns[TILE][RESAMPLE_LANES];
    for (ptrdiff_t left = 0; left < source_width; left += RUN) {
        const int count = source_width - left < RUN ? source_width - left : RUN;
        for (ptrdiff_t y = 0; y < down.length; y++) {
            int x = 0;
            for (; x + TILE <= count; x += TILE)
                blend(source + left + x, source_width, down, y, rows[y] + x, TILE);
            blend(source + left + x, source_width, down, y, rows[y] + x, count - x);
        }
        for (ptrdiff_t x = 0; x < count; x++)
            for (int y = 0; y < RESAMPLE_LANES; y++)
                turned[(left + x) * RESAMPLE_LANES + y] = rows[y][x];
    }
    for (ptrdiff_t left = 0; left < across.length; left += TILE) {
        const int count = across.length - left < TILE ? across.length - left : TILE;
        for (ptrdiff_t x = 0; x < count; x++)
            blend(turned, RESAMPLE_LANES, across, left + x, columns[x], RESAMPLE_LANES);
        for (ptrdiff_t y = 0; y < down.length; y++)
            for (ptrdiff_t x = 0; x < count; x++)
                out[y * across.length + left + x] = columns[x][y];
    }
}

VECTORISED
void gain_row(rgb_row row, const uint8_t *restrict sdr, const float *restrict light,
              gain_numbers numbers, float *restrict scratch, float *restrict least,
              float *restrict most, uint8_t *restrict out)
{
    const float *restrict red = row.red, *restrict green = row.green, *restrict blue = row.blue;
    const float brightest = 0x1p60f, per_knee = 1.0f / numbers.knee;
    float *restrict shoulder = scratch + 3 * row.width;
    for (ptrdiff_t x = 0; x < row.width; x++)
        shoulder[x] = 1.0f;
    for (ptrdiff_t x = 0; numbers.slope != 1.0f && x < row.width; x++) {
        float peak = clamp(numbers.scale * larger(larger(red[x], green[x]), blue[x]), brightest);
        shoulder[x] = binary_power((numbers.slope - 1) * binary_log(larger(peak * per_knee, 1)));
    }
    for (ptrdiff_t x = 0; x < row.width; x++) {
        scratch[3 * x] = clamp(numbers.scale * red[x], brightest) * shoulder[x];
        scratch[3 * x + 1] = clamp(numbers.scale * green[x], brightest) * shoulder[x];
        scratch[3 * x + 2] = clamp(numbers.scale * blue[x], brightest) * shoulder[x];
    }
    for (ptrdiff_t i = 0; i < 3 * row.width; i++)
        scratch[i] = (scratch[i] + numbers.offset) / (light[sdr[i]] + numbers.offset);
    for (ptrdiff_t i = 0; i < 3 * row.width; i++) {
        float gain = binary_log(scratch[i]);
        least[i] = smaller(least[i], gain), most[i] = larger(most[i], gain);
        out[i] = (uint8_t)(int32_t)clamp((gain - numbers.low) * numbers.steps + 0.5f, 255.0f);
    }
}

VECTORISED
void look_up_cube_row(rgb_row row, const float *restrict cube, int size, float offset, float steps,
                      float *restrict scratch, float *restrict out, uint8_t *restrict missed)
{
    const float *planes[3] = {row.red, row.green, row.blue}, per_offset = 1.0f / offset;
    const int last = size - 1, next[3] = {4 * size * size, 4 * size, 4};
    float *restrict high = scratch, *restrict middle = high + row.width;
    float *restrict low = middle + row.width;
    int32_t *restrict corners = (int32_t *)(low + row.width);
    int32_t *restrict second = corners + row.width, *restrict third = second + row.width;
    memset(missed, 0, row.width);
    memset(corners, 0, row.width * sizeof *corners);
    for (int c = 0; c < 3; c++) {
        const float *restrict plane = planes[c];
        float *restrict shares = scratch + c * row.width;
        for (ptrdiff_t x = 0; x < row.width; x++) {
            float place = steps * binary_log(1.0f + clamp(plane[x] * per_offset, 1e30f));
            int32_t cell = (int32_t)clamp(place, last - 1);
            missed[x] |= (plane[x] < 0.0f) | (place >= last);
            corners[x] += cell * next[c];
            shares[x] = place - cell;
        }
    }
    /* The path to the far corner takes the axes in the order of their shares. */
    const int far = next[0] + next[1] + next[2];
    for (ptrdiff_t x = 0; x < row.width; x++) {
        float r = high[x], g = middle[x], b = low[x];
        float most = larger(r, larger(g, b)), least = smaller(r, smaller(g, b));
        second[x] = r == most ? next[0] : g == most ? next[1] : next[2];
        third[x] = far - (b == least ? next[2] : g == least ? next[1] : next[0]);
        high[x] = most, middle[x] = larger(smaller(r, g), smaller(larger(r, g), b)), low[x] = least;
    }
    for (ptrdiff_t x = 0; x < row.width; x++) {
        const float *a = cube + corners[x], *b = a + second[x], *c = a + third[x], *d = a + far;
        float mixed[4];
        for (int i = 0; i < 4; i++)
            mixed[i] = a[i] + high[x] * (b[i] - a[i]) + middle[x] * (c[i] - b[i])
                       + low[x] * (d[i] - c[i]);
        for (int i = 0; i < 3; i++)
            out[3 * x + i] = mixed[i];
        missed[x] |= a[3] != 0.0f;
    }
}
