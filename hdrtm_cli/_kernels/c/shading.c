/* The full-size work of the natural operator: from linear light to 8-bit codes, a row at a time. */
#include "kernels.h"
#include <math.h>
#include <string.h>

enum { RUN = 256 };

/* As in contracts.py. */
#define END_STOPS 2.5f
#define MOST_BOOST 0.7f
#define WHITENING 0.8f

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
    value = value < 40.0f ? value : 40.0f;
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

/* A polynomial in the fourth root is good to 5e-6, and much quicker than a power. */
static inline float srgb(float light)
{
    light = clamp(light, 1.0f);
    float q = sqrtf(sqrtf(light));
    float tail = -0.82528002f + q * (0.62100228f + q * (-0.29424764f + q * 0.06173431f));
    float code = -0.05973871f + q * (0.14195826f + q * (1.35457265f + q * tail));
    return light < 0.0031308f ? 12.92f * light : smaller(code, 1.0f);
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

/* Short loops over a run that stays in the first cache are quicker than one long one. */
VECTORISED
static void relight_run(const float *const rgb[3], const float *restrict signal,
                        const float *restrict base, const float *restrict detail,
                        const float *restrict structure, float relit[restrict 3][RUN], int count,
                        relighting relight)
{
    float gain[RUN], scale = 1.0f / relight.floor;
    for (int x = 0; x < count; x++) {
        float ends = smaller(base[x] * base[x] * (1.0f / (END_STOPS * END_STOPS)), 1.0f);
        float all = detail[x], clean = structure[x];
        float boost = relight.end_boost * ends * (base[x] > 0.0f ? all : clean);
        boost += relight.boost * clean;
        float above = smaller(larger(END_STOPS - base[x] - detail[x], 0.1f), MOST_BOOST);
        float room = boost > 0.0f ? above : MOST_BOOST;
        boost *= room / sqrtf(room * room + boost * boost);
        float level = base[x] + relight.detail * (detail[x] + boost);
        gain[x] = larger(relight.contrast * level + relight.shift, -60.0f);
    }
    for (int x = 0; x < count; x++)
        gain[x] = larger(quick_exp2(gain[x]) - relight.toe, 0.0f) * quick_exp2(-signal[x]);
    for (int channel = 0; channel < 3; channel++)
        for (int x = 0; x < count; x++)
            relit[channel][x] = clamp(rgb[channel][x] * scale, 1e18f) * gain[x];
}

/* Copying each pair of knots is several times quicker than the compiler's gathers. */
VECTORISED
static void read_curve(const float *restrict light, float *restrict shown, int count,
                       const float *restrict curve, int knots)
{
    int32_t knot[RUN];
    float share[RUN], pairs[2 * RUN];
    for (int x = 0; x < count; x++) {
        float position = clamp(light[x] / (1.0f + light[x]), 1.0f) * (float)(knots - 1);
        knot[x] = (int32_t)smaller(position, (float)(knots - 2));
        share[x] = position - (float)knot[x];
    }
    for (int x = 0; x < count; x++)
        memcpy(pairs + 2 * x, curve + knot[x], 2 * sizeof(float));
    for (int x = 0; x < count; x++)
        shown[x] = mix(pairs[2 * x], pairs[2 * x + 1], share[x]);
}

static inline float lowest(const float colours[3][RUN], int x)
{
    return smaller(smaller(colours[0][x], colours[1][x]), colours[2][x]);
}

static inline float highest(const float colours[3][RUN], int x)
{
    return larger(larger(colours[0][x], colours[1][x]), colours[2][x]);
}

VECTORISED
static void develop_run(float rgb[restrict 3][RUN], float *restrict out, ptrdiff_t plane,
                        int count, development develop)
{
    float shown[3][RUN], more = larger(develop.saturation - 1.0f, 0.0f), black = develop.curve[0];
    for (int x = 0; x < count; x++) {
        float grey = 0.2126f * rgb[0][x] + 0.7152f * rgb[1][x] + 0.0722f * rgb[2][x];
        float purity = 1.0f - lowest(rgb, x) / (grey + 1e-30f);
        float saturation = develop.saturation / (1.0f + more * purity), high = highest(rgb, x);
        float saturated = mix(grey, high, saturation);
        float kept = saturation / (1.0f + develop.bleach * saturated);
        for (int channel = 0; channel < 3; channel++)
            rgb[channel][x] = saturated - (high - rgb[channel][x]) * kept;
    }
    for (int channel = 0; channel < 3; channel++)
        read_curve(rgb[channel], shown[channel], count, develop.curve, develop.knots);
    for (int x = 0; x < count; x++) {
        float low = lowest(rgb, x), high = highest(rgb, x);
        float shown_low = lowest(shown, x), shown_high = highest(shown, x);
        float hue_slope = (shown_high - shown_low) / (high - low + 1e-30f);
        float colour_slope = (shown_high - black) / (high + 1e-30f);
        float t = clamp((1.0f - shown_high) * (1.0f / (1.0f - WHITENING)), 1.0f);
        float below_white = t * t * (3.0f - 2.0f * t), share = develop.colour_share * below_white;
        for (int channel = 0; channel < 3; channel++) {
            float light = rgb[channel][x], same_hue = shown_low + hue_slope * (light - low);
            float value = mix(shown[channel][x], same_hue, develop.hue_share * below_white);
            shown[channel][x] = value - share * larger(value - black - colour_slope * light, 0.0f);
        }
    }
    for (int channel = 0; channel < 3; channel++)
        for (int x = 0; x < count; x++)
            out[channel * plane + x] = srgb(shown[channel][x]);
}

/* The three channels of `out` lie `plane` floats apart. */
void shade_row(const float *const rgb[3], const float *signal, const float *base,
               const float *detail, const float *structure, float *out, ptrdiff_t width,
               ptrdiff_t plane, relighting relight, development develop)
{
    float relit[3][RUN];
    for (ptrdiff_t x = 0; x < width; x += RUN) {
        const float *const run[3] = {rgb[0] + x, rgb[1] + x, rgb[2] + x};
        int count = (int)(width - x < RUN ? width - x : RUN);
        relight_run(run, signal + x, base + x, detail + x, structure + x, relit, count, relight);
        develop_run(relit, out + x, plane, count, develop);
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
