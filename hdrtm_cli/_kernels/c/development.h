/* Developing raw files. reference/development.py says what each function computes. */
#ifndef HDRTM_DEVELOPMENT_H
#define HDRTM_DEVELOPMENT_H

#include "kernels.h"

/* A piece of a Bayer mosaic, with its margin. Rows lie `stride` floats apart. */
typedef struct {
    const float *values;
    int height, width, red_row, red_column;
    ptrdiff_t stride;
} bayer_tile;

void demosaic_tile(bayer_tile tile, float pedestal, float *scratch, float *red, float *green,
                   float *blue, ptrdiff_t stride);

void rebuild_row(float *rgb, const uint8_t *doubt, ptrdiff_t width, ptrdiff_t plane,
                 ptrdiff_t doubt_plane);

void smooth_colour_row(float *rgb, const float *upper, const float *lower, float down,
                       float pedestal, ptrdiff_t width, ptrdiff_t plane, ptrdiff_t guide_plane);

void remap_row(const float *plane, const float *shifts, float *out, float *fractions,
               int32_t *indices, int height, int width, int nodes_down, int nodes_across, int step,
               int y);

#endif
