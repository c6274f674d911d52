/* The loops that merge exposures. merging_reference.py says what each computes. */
#ifndef HDRTM_MERGING_H
#define HDRTM_MERGING_H

#include "kernels.h"

typedef struct {
    float ceiling, fade_start, fade_stop, read, shot, relative;
} frame_sensor;

/* Each pointer is to one row of a first plane; the next plane's is `plane` floats on. */
typedef struct {
    float *merged, *state;
    const float *frame;
    ptrdiff_t plane, width;
} planes_row;

void linearise_row(const void *codes, int wide, const float *light, const double *matrix, float *out,
                 float *fractions, int32_t *indices, ptrdiff_t height, ptrdiff_t width, ptrdiff_t y);

void compare_row(planes_row row, frame_sensor sensor, float *sums);

void average_cells(const float *sums, float *out, ptrdiff_t width, ptrdiff_t cell, ptrdiff_t rows);

void enlarge_row(const float *cells, float *out, float *scratch, ptrdiff_t down, ptrdiff_t across,
                 ptrdiff_t cell, ptrdiff_t width, ptrdiff_t y);

void blend_row(planes_row row, frame_sensor sensor, const float *guides, int shorter,
               float strictness);

#endif
