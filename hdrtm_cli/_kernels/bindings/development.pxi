# The development of raw files. See reference/development.py.

from hdrtm_cli._kernels.contracts import DEMOSAIC_MARGIN

cdef extern from "c/development.h" nogil:
    ctypedef struct bayer_tile:
        const float *values
        int height, width, red_row, red_column
        ptrdiff_t stride

    void demosaic_tile(bayer_tile, float, float *, float *, float *, float *, ptrdiff_t)
    void rebuild_row(float *, const uint8_t *, ptrdiff_t, ptrdiff_t, ptrdiff_t)
    void smooth_colour_row(float *, const float *, const float *, float, float, ptrdiff_t,
                           ptrdiff_t, ptrdiff_t)
    void remap_row(const float *, const float *, float *, float *, int32_t *, int, int, int, int,
                   int, int)


def demosaic_bayer(const float[:, :] mosaic, red_site, float pedestal, float[:, :, :] out):
    cdef int height = mosaic.shape[0], width = mosaic.shape[1], margins = 2 * DEMOSAIC_MARGIN
    require(out.shape[0] == height - margins > 0 and out.shape[1] == width - margins > 0)
    require(out.shape[2] == 3 and mosaic.strides[1] == 4)
    require(out.strides[1] == 4 or out.shape[1] == 1)
    cdef bayer_tile tile = bayer_tile(&mosaic[0, 0], height, width, red_site[0], red_site[1],
                                      mosaic.strides[0] // 4)
    cdef float[::1] scratch = np.empty(7 * mosaic.shape[0] * mosaic.shape[1], np.float32)
    with nogil:
        demosaic_tile(tile, pedestal, &scratch[0], &out[0, 0, 0], &out[0, 0, 1], &out[0, 0, 2],
                      out.strides[0] // 4)


def rebuild_clipped(float[:, :, ::1] rgb, const uint8_t[:, :, ::1] doubt, rows):
    cdef Py_ssize_t height = rgb.shape[1], width = rgb.shape[2], start = rows.start, y
    require(rgb.shape[0] == doubt.shape[0] == 3 and doubt.shape[2] == width > 0)
    require(0 <= start < rows.stop <= height and doubt.shape[1] == rows.stop - start)
    with nogil:
        for y in range(doubt.shape[1]):
            rebuild_row(&rgb[0, start + y, 0], &doubt[0, y, 0], width, height * width,
                        doubt.shape[1] * width)


def smooth_colour(float[:, :, ::1] rgb, const float[:, :, ::1] guides, int cell, float pedestal,
                  rows):
    cdef Py_ssize_t height = rgb.shape[1], width = rgb.shape[2], last = guides.shape[1] - 1
    cdef Py_ssize_t start = rows.start, stop = rows.stop, y, upper
    cdef double place
    require(rgb.shape[0] == guides.shape[0] == 3 and guides.shape[2] == width > 0)
    require(0 <= start < stop <= height and last >= 0 and cell > 0)
    with nogil:
        for y in range(start, stop):
            place = min(max((y + 0.5) / cell - 0.5, 0.0), <double>last)
            upper = <Py_ssize_t>place
            smooth_colour_row(&rgb[0, y, 0], &guides[0, upper, 0],
                              &guides[0, min(upper + 1, last), 0], place - upper, pedestal,
                              width, height * width, (last + 1) * width)


def remap(const float[:, ::1] plane, const float[:, :, ::1] shifts, int step, float[:, ::1] out,
          rows):
    cdef int height = plane.shape[0], width = plane.shape[1], start = rows.start, stop = rows.stop, y
    require(out.shape[0] == height and out.shape[1] == width > 0 and 0 <= start < stop <= height)
    require(step > 0 and shifts.shape[0] == 2)
    require(shifts.shape[1] > (height - 1) // step + 1 and shifts.shape[2] > (width - 1) // step + 1)
    cdef float[::1] fractions = np.empty(2 * width, np.float32)
    cdef int32_t[::1] indices = np.empty(2 * width, np.int32)
    with nogil:
        for y in range(start, stop):
            remap_row(&plane[0, 0], &shifts[0, 0, 0], &out[y, 0], &fractions[0], &indices[0],
                      height, width, shifts.shape[1], shifts.shape[2], step, y)
