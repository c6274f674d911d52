/* The full-size work of the natural operator: from linear light to 8-bit codes, a row at a time. */
#include "kernels.h"
#include <math.h>
#include <string.h>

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

static inline float quick_exp2(float value)
{
    value = value > -100.0f ? value : -100.0f;
    value = value < 100.0f ? value : 100.0f;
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

static inline float interpolate(const float *table, float position, int knots)
{
    int knot = (int)smaller(position, (float)(knots - 2));
    return mix(table[knot], table[knot + 1], position - (float)knot);
}

static inline float srgb(float stops)
{
    int dark = stops < -8.3192570f;
    float power = quick_exp2(dark ? stops : stops * (1.0f / 2.4f));
    return smaller(dark ? 12.92f * power : 1.055f * power - 0.055f, 1.0f);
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
        out[x] = smaller(quick_log2(1.0f + clamp(norm * scale, 1e30f)), top);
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

VECTORISED
static void tone(const float *restrict signal, const float *restrict detail,
                 const float *restrict curve, const float *restrict gain, float *restrict level,
                 ptrdiff_t width, shading tables)
{
    float last = (float)(tables.curve_knots - 1), scale = last / tables.top;
    float limit = 1.0f / (tables.strongest_detail * tables.strongest_detail);
    for (ptrdiff_t x = 0; x < width; x++) {
        float kept = detail[x] / sqrtf(1.0f + detail[x] * detail[x] * limit);
        float position = clamp((signal[x] - kept) * scale, last);
        level[x] = interpolate(curve, position, tables.curve_knots) +
                   interpolate(gain, position, tables.curve_knots) * kept;
    }
}

VECTORISED
static void colour(const float *restrict red, const float *restrict green,
                   const float *restrict blue, const float *restrict level,
                   const float *restrict finish, const float *restrict pallor,
                   float *restrict out_red, float *restrict out_green, float *restrict out_blue,
                   ptrdiff_t width, shading tables)
{
    float last = (float)(tables.finish_knots - 1);
    float scale = last / (tables.finish_high - tables.finish_low), unit = 1.0f / tables.floor;
    for (ptrdiff_t x = 0; x < width; x++) {
        float r = 1.0f + clamp(red[x] * unit, 1e30f), g = 1.0f + clamp(green[x] * unit, 1e30f);
        float b = 1.0f + clamp(blue[x] * unit, 1e30f);
        float norm = mix(0.2126f * r + 0.7152f * g + 0.0722f * b, larger(larger(r, g), b),
                         tables.share);
        r = quick_log2(r), g = quick_log2(g), b = quick_log2(b);
        float most = larger(larger(r, g), b), spread = most - smaller(smaller(r, g), b);

        float wanted = level[x] + smaller(tables.saturation, 1.0f) * (most - quick_log2(norm));
        float position = clamp((wanted - tables.finish_low) * scale, last);
        float peak = interpolate(finish, position, tables.finish_knots);
        float pale = interpolate(pallor, position, tables.finish_knots);
        float strength = tables.saturation / (1.0f + pale * (1.0f + spread));
        out_red[x] = srgb(peak + strength * (r - most));
        out_green[x] = srgb(peak + strength * (g - most));
        out_blue[x] = srgb(peak + strength * (b - most));
    }
}

/* The three channels of `out` lie `plane` floats apart. `scratch` holds `width` floats. */
void shade_row(const float *red, const float *green, const float *blue, const float *signal,
               const float *detail, float *out, float *scratch, ptrdiff_t width, ptrdiff_t plane,
               shading tables)
{
    tone(signal, detail, tables.curve, tables.gain, scratch, width, tables);
    colour(red, green, blue, scratch, tables.finish, tables.pallor, out, out + plane,
           out + 2 * plane, width, tables);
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
