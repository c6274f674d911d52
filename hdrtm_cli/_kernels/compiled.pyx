# cython: language_level=3, boundscheck=False, wraparound=False
"""Checks shapes, releases the GIL and calls the C loops. reference.py documents each function."""

from libc.stdint cimport int32_t, uint8_t, uint16_t
from libc.string cimport memset

import numpy as np

from hdrtm_cli._kernels.contracts import FINISH_RANGE

cdef extern from "c/kernels.h" nogil:
    ctypedef struct admm_step:
        float base_threshold, detail_threshold, detail_shrink, detail_weight, dual_decay, fidelity
        float edge

    ctypedef struct shading:
        const float *tones
        const float *finish
        int tone_knots, finish_knots
        float top, floor, strongest_detail, broad_ceiling, ceiling, saturation
        float colour_power, finish_low, finish_high

    void c_admm_rows "admm_rows"(
        const float *, const float *, float *, float *, float *, float *,
        ptrdiff_t, ptrdiff_t, ptrdiff_t, ptrdiff_t, int, int, admm_step)
    void c_solve_columns "solve_columns"(
        float *, const float *, float *, ptrdiff_t, ptrdiff_t, ptrdiff_t, int)
    void splat_row(
        const float *, const float *, const int32_t *, float *, ptrdiff_t, ptrdiff_t, float, float)
    void slice_row(
        const float *, const float *, float, const float *, const int32_t *, const float *,
        float *, float *, ptrdiff_t, ptrdiff_t, ptrdiff_t, float, float)
    void c_look_up "look_up"(const float *, const float *, float *, ptrdiff_t, ptrdiff_t)
    void log_light_row(
        const float *, const float *, const float *, float *, ptrdiff_t, float, float, float)
    void fit_row(const float *, const float *, float *, float *, ptrdiff_t, float)
    void scale_rgbe_row(const uint8_t *, const float *, float *, ptrdiff_t, ptrdiff_t)
    void stretch_row(const float *, const int32_t *, const float *, float *, ptrdiff_t)
    void guided_row(const float *, const float *, float, const float *, float *, ptrdiff_t)
    void shade_row(
        const float *, const float *, const float *, const float *, const float *, const float *,
        float *, ptrdiff_t, ptrdiff_t, shading)
    void sum_five_rows(const float **, float *, ptrdiff_t)
    void denoise_chroma_row(
        const float *, const float *, const float *, const float *, float *, ptrdiff_t, ptrdiff_t,
        float)
    void dither_row(
        const float *, const float *, const float *, const uint16_t *, uint16_t, uint8_t *,
        uint8_t *, ptrdiff_t)
    void fold_row(const float *, float *, ptrdiff_t)
    void add_unfolded_row(const float *, float *, ptrdiff_t)
    void add_weighted_row(const float *, float, float *, ptrdiff_t)
    void paeth_row(const uint8_t *, const uint8_t *, uint8_t *, ptrdiff_t, ptrdiff_t)
    ptrdiff_t c_unpack_rgbe "unpack_rgbe"(
        const uint8_t *, ptrdiff_t, uint8_t *, ptrdiff_t, ptrdiff_t)


cdef require(bint condition):
    if not condition:
        raise ValueError("the arrays do not fit together")


cdef require_cells(const int32_t[::1] cells, Py_ssize_t count, Py_ssize_t limit):
    require(cells.shape[0] == count)
    for index in range(count):
        if not 0 <= cells[index] < limit:
            require(False)


cdef planar(rgb):
    """The picture, copied only if its channels' rows are not each contiguous float32."""
    require(rgb.ndim == 3 and rgb.shape[2] == 3 and rgb.size > 0)
    if rgb.dtype == np.float32 and rgb.strides[1] == sizeof(float):
        return rgb
    return np.ascontiguousarray(rgb.transpose(2, 0, 1), np.float32).transpose(1, 2, 0)


def admm_rows(const float[:, ::1] signal, const float[:, ::1] base, float[:, :, ::1] duals,
              float[:, ::1] seam, rows, bint wrap_across, bint wrap_down, step):
    cdef Py_ssize_t height = signal.shape[0], width = signal.shape[1]
    cdef Py_ssize_t start = rows.start, stop = rows.stop
    require(0 <= start < stop <= height and width > 0)
    require(base.shape[0] == duals.shape[1] == height and duals.shape[0] == 4)
    require(base.shape[1] == duals.shape[2] == seam.shape[1] == width and seam.shape[0] == 4)
    cdef admm_step constants = step._asdict()
    result = np.empty((stop - start, width), np.float32)
    cdef float[:, ::1] rhs = result
    cdef float[::1] scratch = np.empty(3 * width + 1, np.float32)
    with nogil:
        c_admm_rows(&signal[0, 0], &base[0, 0], &duals[0, 0, 0], &seam[0, 0], &rhs[0, 0],
                    &scratch[0], height, width, start, stop, wrap_across, wrap_down, constants)
    return result


def solve_columns(float[:, ::1] values, const float[::1] leaks, columns, bint wrap):
    cdef Py_ssize_t height = values.shape[0], width = values.shape[1]
    cdef Py_ssize_t start = columns.start, count = columns.stop - start
    require(height > 0 and 0 <= start < start + count <= width == leaks.shape[0])
    cdef float[::1] scratch = np.empty(2 * count, np.float32)
    with nogil:
        c_solve_columns(&values[0, start], &leaks[start], &scratch[0], height, width, count, wrap)


def splat(const float[:, ::1] values, const float[:, ::1] guide, const int32_t[::1] row_cells,
          const int32_t[::1] column_cells, float low, float scale, float[:, :, :, ::1] grid):
    cdef Py_ssize_t y, height = guide.shape[0], width = guide.shape[1], depth = grid.shape[2]
    require(values.shape[0] == height and values.shape[1] == width)
    require(depth >= 2 and grid.shape[3] == 2)
    require_cells(row_cells, height, grid.shape[0])
    require_cells(column_cells, width, grid.shape[1])
    with nogil:
        for y in range(height):
            splat_row(&values[y, 0], &guide[y, 0], &column_cells[0], &grid[row_cells[y], 0, 0, 0],
                      width, depth, low, scale)


def slice_grid(const float[:, :, ::1] grid, const float[:, ::1] guide,
               const int32_t[::1] row_cells, const float[::1] down,
               const int32_t[::1] column_cells, const float[::1] across, float low, float scale):
    cdef Py_ssize_t y, height = guide.shape[0], width = guide.shape[1]
    cdef Py_ssize_t columns = grid.shape[1], depth = grid.shape[2]
    require(depth >= 2 and down.shape[0] == height and across.shape[0] == width)
    require_cells(row_cells, height, grid.shape[0] - 1)
    require_cells(column_cells, width, columns - 1)
    result = np.empty((height, width), np.float32)
    cdef float[:, ::1] out = result
    cdef float[::1] scratch = np.empty(columns * depth, np.float32)
    with nogil:
        for y in range(height):
            slice_row(&grid[row_cells[y], 0, 0], &grid[row_cells[y] + 1, 0, 0], down[y],
                      &guide[y, 0], &column_cells[0], &across[0], &scratch[0], &out[y, 0],
                      width, columns, depth, low, scale)
    return result


def look_up(values, const float[::1] table):
    require(table.shape[0] >= 2)
    result = np.empty(values.shape, np.float32)
    cdef const float[::1] flat = values.ravel()
    cdef float[::1] out = result.ravel()
    with nogil:
        c_look_up(&flat[0], &table[0], &out[0], flat.shape[0], table.shape[0])
    return result


def log_light(rgb, float floor, float top, float share):
    cdef const float[:, :, :] light = planar(rgb)
    cdef Py_ssize_t y, height = light.shape[0], width = light.shape[1]
    result = np.empty((height, width), np.float32)
    cdef float[:, ::1] out = result
    with nogil:
        for y in range(height):
            log_light_row(&light[y, 0, 0], &light[y, 0, 1], &light[y, 0, 2], &out[y, 0], width,
                          floor, top, share)
    return result


def fit_models(const float[:, ::1] signal, const float[:, ::1] base, float flat):
    cdef Py_ssize_t y, height = signal.shape[0] - 2, width = signal.shape[1] - 2
    require(height > 0 and width > 0 and base.shape[0] == height + 2 and base.shape[1] == width + 2)
    result = np.empty((2, height, width), np.float32)
    cdef float[:, :, ::1] models = result
    with nogil:
        for y in range(height):
            fit_row(&signal[y, 0], &base[y, 0], &models[0, y, 0], &models[1, y, 0], width, flat)
    return result


def guided_rows(const float[:, :, ::1] models, const float[:, ::1] guide, const int32_t[::1] above,
                const float[::1] down, const int32_t[::1] left, const float[::1] across):
    cdef Py_ssize_t y, side, part, row, height = guide.shape[0], width = guide.shape[1]
    require(models.shape[0] == 2 and down.shape[0] == height and across.shape[0] == width)
    require_cells(above, height, models.shape[1] - 1)
    require_cells(left, width, models.shape[2] - 1)
    result = np.empty((height, width), np.float32)
    cdef float[:, ::1] out = result
    # The last even and odd rows of the models, stretched across.
    cdef float[:, :, ::1] stretched = np.empty((2, 2, width), np.float32)
    cdef Py_ssize_t[2] held = [-1, -1]
    with nogil:
        for y in range(height):
            for side in range(2):
                row = above[y] + side
                if held[row & 1] != row:
                    held[row & 1] = row
                    for part in range(2):
                        stretch_row(&models[part, row, 0], &left[0], &across[0],
                                    &stretched[row & 1, part, 0], width)
            guided_row(&stretched[above[y] & 1, 0, 0], &stretched[~above[y] & 1, 0, 0], down[y],
                       &guide[y, 0], &out[y, 0], width)
    return result


cdef padded(table):
    result = np.zeros((len(table), 4), np.float32)
    result[:, : table.shape[1]] = table
    return result


def shade(rgb, const float[:, ::1] signal, const float[:, ::1] fine, const float[:, ::1] broad,
          given):
    cdef const float[:, :, :] light = planar(rgb)
    cdef Py_ssize_t y, height = light.shape[0], width = light.shape[1]
    cdef const float[:, ::1] tones = padded(given.tones), finish = padded(given.finish)
    require(signal.shape[0] == fine.shape[0] == broad.shape[0] == height)
    require(signal.shape[1] == fine.shape[1] == broad.shape[1] == width)
    require(tones.shape[0] >= 2 and finish.shape[0] >= 2)
    cdef shading tables = shading(
        &tones[0, 0], &finish[0, 0], tones.shape[0], finish.shape[0], given.top, given.floor,
        given.strongest_detail, given.broad_ceiling, given.ceiling, given.saturation,
        given.colour_power, FINISH_RANGE[0], FINISH_RANGE[1])
    result = np.empty((3, height, width), np.float32)
    cdef float[:, :, ::1] out = result
    with nogil:
        for y in range(height):
            shade_row(&light[y, 0, 0], &light[y, 0, 1], &light[y, 0, 2], &signal[y, 0],
                      &fine[y, 0], &broad[y, 0], &out[0, y, 0], width, height * width, tables)
    return result.transpose(1, 2, 0)


def denoise_chroma(rgb, rows, float noise, bint wrap):
    start, stop, _ = rows.indices(len(rgb))
    first = max(start - 4, 0)
    cdef const float[:, :, :] light = planar(rgb[first : stop + 4])
    cdef Py_ssize_t y, x, tap, channel, top = start - first, height = stop - start
    cdef Py_ssize_t width = light.shape[1], last = light.shape[0] - 1
    require(height > 0)
    result = np.empty((3, height, width), np.float32)
    cdef float[:, :, ::1] out = result
    cdef const float *taps[5]
    cdef float[:, ::1] tall = np.empty((3, width + 8), np.float32)
    with nogil:
        for y in range(top, top + height):
            for channel in range(3):
                for tap in range(5):
                    taps[tap] = &light[min(max(y - 4 + 2 * tap, 0), last), 0, channel]
                sum_five_rows(taps, &tall[channel, 4], width)
                for x in range(4):
                    tall[channel, 3 - x] = tall[channel, 4 + (width - 1 - x % width if wrap else 0)]
                    tall[channel, 4 + width + x] = tall[channel, 4 + (x % width if wrap else width - 1)]
            denoise_chroma_row(&light[y, 0, 0], &light[y, 0, 1], &light[y, 0, 2], &tall[0, 0],
                               &out[0, y - top, 0], width, height * width, noise)
    return result.transpose(1, 2, 0)


def dither(codes, const uint16_t[::1] down, const uint16_t[::1] across):
    cdef const float[:, :, :] shown = planar(codes)
    cdef Py_ssize_t y, height = shown.shape[0], width = shown.shape[1]
    require(down.shape[0] == height and across.shape[0] == width)
    result = np.empty((height, width, 3), np.uint8)
    cdef uint8_t[:, :, ::1] out = result
    cdef uint8_t[::1] scratch = np.empty(3 * width, np.uint8)
    with nogil:
        for y in range(height):
            dither_row(&shown[y, 0, 0], &shown[y, 0, 1], &shown[y, 0, 2], &across[0], down[y],
                       &out[y, 0, 0], &scratch[0], width)
    return result


def fold(const float[:, ::1] rows):
    cdef Py_ssize_t y
    result = np.empty((rows.shape[0], rows.shape[1]), np.float32)
    cdef float[:, ::1] folded = result
    with nogil:
        for y in range(rows.shape[0]):
            fold_row(&rows[y, 0], &folded[y, 0], rows.shape[1])
    return result


def add_unfolded(const float[:, ::1] folded, float[:, ::1] rows):
    cdef Py_ssize_t y
    require(folded.shape[0] == rows.shape[0] and folded.shape[1] == rows.shape[1])
    with nogil:
        for y in range(rows.shape[0]):
            add_unfolded_row(&folded[y, 0], &rows[y, 0], rows.shape[1])


def blend_rows(const float[:, ::1] plane, const int32_t[:, ::1] sources,
               const float[:, ::1] weights, float[:, ::1] out):
    cdef Py_ssize_t y, tap, height = out.shape[0], width = out.shape[1], taps = sources.shape[1]
    require(sources.shape[0] == weights.shape[0] == height)
    require(weights.shape[1] == taps and plane.shape[1] == width)
    require_cells(np.ravel(sources), height * taps, plane.shape[0])
    with nogil:
        for y in range(height):
            memset(&out[y, 0], 0, width * sizeof(float))
            for tap in range(taps):
                add_weighted_row(&plane[sources[y, tap], 0], weights[y, tap], &out[y, 0], width)


def paeth(const uint8_t[:, ::1] lines, const uint8_t[::1] above, Py_ssize_t pixel_bytes):
    cdef Py_ssize_t y, length = lines.shape[1]
    require(0 < pixel_bytes <= length == above.shape[0])
    result = np.empty((lines.shape[0], 1 + length), np.uint8)
    cdef uint8_t[:, ::1] out = result
    with nogil:
        for y in range(lines.shape[0]):
            out[y, 0] = 4
            paeth_row(&lines[y, 0], &lines[y - 1, 0] if y else &above[0], &out[y, 1], length,
                      pixel_bytes)
    return result


def unpack_rgbe(const uint8_t[::1] data, uint8_t[:, :, ::1] planes):
    require(planes.shape[1] == 4)
    cdef ptrdiff_t end
    with nogil:
        end = c_unpack_rgbe(&data[0], data.shape[0], &planes[0, 0, 0], planes.shape[0],
                            planes.shape[2])
    return end


def scale_rgbe(const uint8_t[:, :, ::1] planes, const float[::1] scales, out):
    cdef Py_ssize_t y, height = planes.shape[0], width = planes.shape[2]
    require(planes.shape[1] == 4 and scales.shape[0] == 256 and out.shape == (height, width, 3))
    direct = out.strides[1] == sizeof(float)
    result = out if direct else np.empty((3, height, width), np.float32).transpose(1, 2, 0)
    cdef float[:, :, :] rgb = result
    cdef Py_ssize_t plane = rgb.strides[2] // <Py_ssize_t>sizeof(float)
    with nogil:
        for y in range(height):
            scale_rgbe_row(&planes[y, 0, 0], &scales[0], &rgb[y, 0, 0], width, plane)
    if not direct:
        out[...] = result
