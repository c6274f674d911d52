/* Pixel conversion. pixels_reference.py says what each loop computes. */
#ifndef HDRTM_PIXELS_H
#define HDRTM_PIXELS_H

#include "kernels.h"

/* Integer RGB in any layout, such as a turned view. The steps are in bytes. */
typedef struct {
    const uint8_t *first;
    ptrdiff_t height, width, down, across, channel;
} sample_view;

typedef struct {
    float *red, *green, *blue;
    ptrdiff_t width;
} rgb_row;

typedef struct {
    float scale, knee, slope, offset, low, steps;
} gain_numbers;

void look_up_samples(sample_view samples, int wide, const float *table, int last, rgb_row first,
                     ptrdiff_t down);
void recode_samples(sample_view samples, const int64_t *shares, const uint8_t *encoding,
                    uint8_t *out);
void transform_row(rgb_row row, const double *matrix, double lowest, double highest);
void scale_by_luminance_row(rgb_row row, const float *weights, float exponent, float factor);
void encode_srgb_row(float *values, ptrdiff_t width);
void add_scaled_row(const float *row, float weight, float *sum, ptrdiff_t width);
void average_runs(const float *row, float *out, ptrdiff_t width, ptrdiff_t factor);
enum { RESAMPLE_LANES = 16 };
typedef struct {
    const int32_t *sources; /* length * taps, like the weights */
    const float *weights;
    ptrdiff_t length, taps;
} filter_taps;
void resample_rows(const float *source, ptrdiff_t source_width, filter_taps down,
                   filter_taps across, float *turned, float *out);
void gain_row(rgb_row row, const uint8_t *sdr, const float *light, gain_numbers numbers,
              float *scratch, float *least, float *most, uint8_t *out);
void look_up_cube_row(rgb_row row, const float *cube, int size, float offset, float steps,
                      float *scratch, float *out, uint8_t *missed);

#endif
