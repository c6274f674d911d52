/* The full-size work of the natural operator: from linear light to 8-bit codes, a row at a time. */
#include "kernels.h"
#include <math.h>
#include <string.h>

enum { RUN = 256 };

/* The C library's log2f and exp2f do not vectorise. These are good to 2e-6, for normal numbers. */
static inline float quick_log2(float value)
{
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    int32_t exponent = (bits - 0x3f3504f3) >> 23; /* leaves a factor between 1/sqrt 2 and sqrt 2 */
    bits -= exponent * (1 << 23);
    memcpy(&value, &bits, sizeof bits);
    float t = (value - 1.0f) / (value + 1.0f), square = t * t; /* the series of atanh t */
    return (float)exponent +
           t * (2.88539008f + square * (0.96179669f + square * (0.57707802f + square * 0.42f)));
}

/* Stops at 1, the display's white. */
static inline float quick_exp2(float value)
{
    value = value > -100.0f ? value : -100.0f;
    value = value < 0.0f ? value : 0.0f;
    int32_t whole = (int32_t)(value + 127.5f), bits = whole * (1 << 23);
    float x = value - (float)(whole - 127), power;
    memcpy(&power, &bits, sizeof bits);
    float tail = 0.05550411f + x * (0.00961813f + x * (0.00133336f + x * 0.00015404f));
    return power * (1.0f + x * (0.69314718f + x * (0.24022651f + x * tail)));
}

static inline float larger(float one, float other)
{
    return one > other ? one : other;
}

static inline float smaller(float one, float other)
{
    return one < other ? one : other;
}

static inline float over_floor(float light, float scale)
{
    return quick_log2(1.0f + clamp(light * scale, 1e30f));
}

static inline float srgb(float stops)
{
    int dark = stops < -8.3192570f;
    float power = quick_exp2(dark ? stops : stops * (1.0f / 2.4f));
    return dark ? 12.92f * power : 1.055f * power - 0.055f;
}

VECTORISED
void log_light_row(const float *restrict red, const float *restrict green,
                   const float *restrict blue, float *restrict out, ptrdiff_t width, float floor,
                   float top, float share)
{
    float scale = 1.0f / floor;
    for (ptrdiff_t x = 0; x < width; x++) {
        float luminance = 0.2126f * red[x] + 0.7152f * green[x] + 0.0722f * blue[x];
        float norm = mix(luminance, larger(larger(red[x], green[x]), blue[x]), share);
        out[x] = smaller(over_floor(norm, scale), top);
    }
}

/* Up to three curves with the same knots, read at given positions. The table has four columns, so
   that a knot is one short vector: that is several times quicker than the compiler's gathers. */
VECTORISED
static void read_curves(const float *restrict table, int knots, const float *restrict positions,
                        float curves[restrict 3][RUN], int count)
{
    int32_t knot[RUN];
    float share[RUN], mixed[4 * RUN];
    for (int x = 0; x < count; x++) {
        float position = clamp(positions[x], 1.0f) * (float)(knots - 1);
        knot[x] = (int32_t)smaller(position, (float)(knots - 2));
        share[x] = position - (float)knot[x];
    }
    for (int x = 0; x < count; x++) {
        float pair[8], row[4];
        memcpy(pair, table + 4 * knot[x], sizeof pair);
        for (int curve = 0; curve < 4; curve++)
            row[curve] = mix(pair[curve], pair[4 + curve], share[x]);
        memcpy(mixed + 4 * x, row, sizeof row);
    }
    for (int x = 0; x < count; x++)
        for (int curve = 0; curve < 3; curve++)
            curves[curve][x] = mixed[4 * x + curve];
}

static inline float with_detail(float level, float detail, float ceiling)
{
    float rise = larger(detail, 0.0f), room = larger(ceiling - level, 0.25f);
    return level + detail * room / sqrtf(room * room + rise * rise);
}

/* Short loops over a run that stays in the first cache are quicker than one long one. */
VECTORISED
static void shade_run(const float *const rgb[3], const float *restrict signal,
                      const float *restrict fine, const float *restrict broad, float *restrict out,
                      ptrdiff_t plane, int count, shading tables)
{
    float kept[RUN], place[RUN] = {0}, tones[3][RUN], finish[3][RUN], strength[RUN];
    float stops[3][RUN], most[RUN], spread[RUN], level[RUN];

    float limit = 1.0f / (tables.strongest_detail * tables.strongest_detail);
    for (int x = 0; x < count; x++) {
        kept[x] = fine[x] / sqrtf(1.0f + fine[x] * fine[x] * limit);
        place[x] = (signal[x] - kept[x]) * (1.0f / tables.top);
    }
    read_curves(tables.tones, tables.tone_knots, place, tones, count);

    for (int channel = 0; channel < 3; channel++)
        for (int x = 0; x < count; x++)
            stops[channel][x] = over_floor(rgb[channel][x], 1.0f / tables.floor);
    float scale = 1.0f / (tables.finish_high - tables.finish_low);
    float colourful = smaller(tables.saturation, 1.0f);
    for (int x = 0; x < count; x++)
        level[x] = with_detail(tones[0][x], broad[x], tables.broad_ceiling);
    for (int x = 0; x < count; x++)
        level[x] = with_detail(level[x], tones[1][x] * kept[x], tables.ceiling);
    for (int x = 0; x < count; x++) {
        most[x] = larger(larger(stops[0][x], stops[1][x]), stops[2][x]);
        spread[x] = most[x] - smaller(smaller(stops[0][x], stops[1][x]), stops[2][x]);
        place[x] = (level[x] + colourful * (most[x] - signal[x]) - tables.finish_low) * scale;
    }
    read_curves(tables.finish, tables.finish_knots, place, finish, count);

    for (int x = 0; x < count; x++)
        strength[x] = tables.saturation * tables.colour_power / (1.0f + finish[1][x] * spread[x]);
    for (int channel = 0; channel < 3; channel++) {
        for (int x = 0; x < count; x++) {
            float below = most[x] - stops[channel][x];
            level[x] = finish[0][x] - strength[x] * below * (1.0f - finish[2][x] / (1.0f + below));
        }
        for (int x = 0; x < count; x++)
            out[channel * plane + x] = srgb(level[x]);
    }
}

/* The three channels of `out` lie `plane` floats apart. */
void shade_row(const float *red, const float *green, const float *blue, const float *signal,
               const float *fine, const float *broad, float *out, ptrdiff_t width, ptrdiff_t plane,
               shading tables)
{
    for (ptrdiff_t x = 0; x < width; x += RUN) {
        const float *const rgb[3] = {red + x, green + x, blue + x};
        int count = (int)(width - x < RUN ? width - x : RUN);
        shade_run(rgb, signal + x, fine + x, broad + x, out + x, plane, count, tables);
    }
}

VECTORISED
static void dither_channel(const float *restrict codes, const uint16_t *restrict across,
                           uint16_t down, uint8_t *restrict out, ptrdiff_t width)
{
    for (ptrdiff_t x = 0; x < width; x++) {
        float offset = (float)((down + across[x]) & 0xffff) * (float)(0.999 / 65536);
        out[x] = (uint8_t)(int32_t)smaller(larger(codes[x] * 255.0f + offset, 0.0f), 255.0f);
    }
}

VECTORISED
static void interleave(const uint8_t *restrict planes, uint8_t *restrict out, ptrdiff_t width)
{
    for (ptrdiff_t x = 0; x < width; x++)
        for (int channel = 0; channel < 3; channel++)
            out[3 * x + channel] = planes[channel * width + x];
}

/* `scratch` holds 3 * width bytes. As one loop, this does not vectorise. */
void dither_row(const float *red, const float *green, const float *blue, const uint16_t *across,
                uint16_t down, uint8_t *out, uint8_t *scratch, ptrdiff_t width)
{
    dither_channel(red, across, down, scratch, width);
    dither_channel(green, across, down, scratch + width, width);
    dither_channel(blue, across, down, scratch + 2 * width, width);
    interleave(scratch, out, width);
}
