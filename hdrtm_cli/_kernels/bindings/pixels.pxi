# Pixel conversion and resampling. See reference/pixels.py.

from hdrtm_cli.arrays import LARGEST

cdef extern from "c/pixels.h" nogil:
    ctypedef struct sample_view:
        const uint8_t *first
        ptrdiff_t height, width, down, across, channel

    ctypedef struct rgb_row:
        float *red
        float *green
        float *blue
        ptrdiff_t width

    ctypedef struct gain_numbers:
        float scale, knee, slope, offset, low, steps

    void look_up_samples(sample_view, int, const float *, int, rgb_row, ptrdiff_t)
    void recode_samples(sample_view, const int64_t *, const uint8_t *, uint8_t *)
    void transform_row(rgb_row, const double *, double, double)
    void scale_by_luminance_row(rgb_row, const float *, float, float)
    void encode_srgb_row(float *, ptrdiff_t)
    void add_scaled_row(const float *, float, float *, ptrdiff_t)
    void average_runs(const float *, float *, ptrdiff_t, ptrdiff_t)
    enum: RESAMPLE_LANES
    ctypedef struct filter_taps:
        const int32_t *sources
        const float *weights
        ptrdiff_t length, taps
    void resample_rows(const float *, ptrdiff_t, filter_taps, filter_taps, float *, float *)
    void gain_row(rgb_row, const uint8_t *, const float *, gain_numbers, float *, float *, float *,
                  uint8_t *)
    void look_up_cube_row(rgb_row, const float *, int, float, float, float *, float *, uint8_t *)


cdef bint is_planar(band):
    require(band.ndim == 3 and band.shape[2] == 3 and band.size > 0)
    return band.strides[1] == 4 or band.shape[1] == 1


cdef rgb_row rgb_row_of(const float[:, :, :] band, Py_ssize_t y) noexcept nogil:
    return rgb_row(<float *>&band[y, 0, 0], <float *>&band[y, 0, 1], <float *>&band[y, 0, 2],
                   band.shape[1])


cdef sample_view view_of(samples) except *:
    require(samples.ndim == 3 and samples.shape[2] in (1, 3) and samples.size > 0)
    cdef uintptr_t first = samples.__array_interface__["data"][0]
    down, across, channel = samples.strides
    return sample_view(<const uint8_t *>first, samples.shape[0], samples.shape[1], down, across,
                       channel if samples.shape[2] == 3 else 0)


def look_up(samples, const float[::1] table, band):
    require(samples.dtype in (np.uint8, np.uint16) and samples.shape[:2] == band.shape[:2])
    require(is_planar(band) and 0 < table.shape[0] <= 65536)
    cdef sample_view view = view_of(samples)
    cdef float[:, :, :] out = band
    cdef bint wide = samples.itemsize == 2
    with nogil:
        look_up_samples(view, wide, &table[0], table.shape[0] - 1, rgb_row_of(out, 0),
                        out.strides[0] // 4)


def transform(band, matrix, double lowest):
    cdef const double[::1] numbers = np.ascontiguousarray(matrix, np.float64).reshape(9)
    cdef double highest = LARGEST
    planes = planar(band)
    cdef float[:, :, :] values = planes
    cdef Py_ssize_t y
    with nogil:
        for y in range(values.shape[0]):
            transform_row(rgb_row_of(values, y), &numbers[0], lowest, highest)
    if planes is not band:
        band[:] = planes


def scale_by_luminance(band, weights, float exponent, float factor):
    require(is_planar(band) and 0 < exponent <= 1)
    cdef const float[::1] numbers = np.ascontiguousarray(weights, np.float32).reshape(3)
    cdef float[:, :, :] values = band
    cdef Py_ssize_t y
    with nogil:
        for y in range(values.shape[0]):
            scale_by_luminance_row(rgb_row_of(values, y), &numbers[0], exponent, factor)


def encode_srgb(band):
    require(is_planar(band))
    cdef float[:, :, :] values = band
    cdef Py_ssize_t y, channel
    with nogil:
        for channel in range(3):
            for y in range(values.shape[0]):
                encode_srgb_row(&values[y, 0, channel], values.shape[1])


def recode(samples, const int64_t[:, ::1] shares, const uint8_t[::1] encoding):
    require(samples.dtype == np.uint8 and encoding.shape[0] == 65536)
    require(shares.shape[0] == 3 and shares.shape[1] == 256)
    cdef sample_view view = view_of(samples)
    result = np.empty((view.height, view.width, 3), np.uint8)
    cdef uint8_t[:, :, ::1] out = result
    with nogil:
        recode_samples(view, &shares[0, 0], &encoding[0], &out[0, 0, 0])
    return result


def average_blocks(const float[:, ::1] plane, Py_ssize_t factor, float[:, ::1] out):
    cdef Py_ssize_t height = plane.shape[0], width = plane.shape[1], row, count, y
    require(factor > 0 and width > 0)
    require(out.shape[0] == -(-height // factor) and out.shape[1] == -(-width // factor))
    cdef float[::1] mean = np.empty(width, np.float32)
    with nogil:
        for row in range(out.shape[0]):
            memset(&mean[0], 0, width * sizeof(float))
            count = min(factor, height - row * factor)
            for y in range(row * factor, row * factor + count):
                add_scaled_row(&plane[y, 0], 1.0 / count, &mean[0], width)
            average_runs(&mean[0], &out[row, 0], width, factor)


def resample(plane, rows, down, columns, across):
    require(rows.shape == down.shape and columns.shape == across.shape)
    require(rows.min() >= 0 and rows.max() < plane.shape[0])
    require(columns.min() >= 0 and columns.max() < plane.shape[1])
    cdef const float[:, ::1] source = np.ascontiguousarray(plane, np.float32)
    cdef const float[:, ::1] row_weights = down, column_weights = np.ascontiguousarray(across.T)
    cdef const int32_t[:, ::1] row_taps = rows, column_taps = np.ascontiguousarray(columns.T)
    cdef Py_ssize_t wide = source.shape[1], height = row_taps.shape[0], y = 0
    cdef float[::1] turned = np.empty(RESAMPLE_LANES * wide, np.float32)
    result = np.empty((height, column_taps.shape[0]), np.float32)
    cdef float[:, ::1] out = result
    cdef filter_taps vertical, horizontal
    horizontal.sources, horizontal.weights = &column_taps[0, 0], &column_weights[0, 0]
    horizontal.length, horizontal.taps = column_taps.shape[0], column_taps.shape[1]
    vertical.taps = row_taps.shape[1]
    with nogil:
        while y < height:
            vertical.sources, vertical.weights = &row_taps[y, 0], &row_weights[y, 0]
            vertical.length = min(<Py_ssize_t>RESAMPLE_LANES, height - y)
            resample_rows(&source[0, 0], wide, vertical, horizontal, &turned[0], &out[y, 0])
            y += RESAMPLE_LANES
    return result


def gain_codes(band, sdr, const float[::1] light, numbers):
    require(band.shape == sdr.shape and light.shape[0] == 256)
    cdef const float[:, :, :] scene = planar(band)
    cdef const uint8_t[:, :, ::1] shown = sdr
    cdef gain_numbers given
    given.scale, given.knee, given.slope, given.offset, given.low, given.steps = numbers
    require(given.knee >= 1 and 0 < given.slope <= 1)
    cdef Py_ssize_t width = scene.shape[1], y
    result = np.empty(sdr.shape, np.uint8)
    least, most = (np.full(3 * width, start, np.float32) for start in (np.inf, -np.inf))
    cdef uint8_t[:, :, ::1] out = result
    cdef float[::1] scratch = np.empty(4 * width, np.float32), lows = least, highs = most
    with nogil:
        for y in range(scene.shape[0]):
            gain_row(rgb_row_of(scene, y), &shown[y, 0, 0], &light[0], given, &scratch[0], &lows[0],
                     &highs[0], &out[y, 0, 0])
    return result, float(least.min()), float(most.max())


def look_up_cube(band, const float[:, :, :, ::1] cube, float offset, float steps, out):
    cdef Py_ssize_t size = cube.shape[0], y
    require(2 <= size <= 512 and cube.shape[1] == cube.shape[2] == size and cube.shape[3] == 4)
    require(out.shape == band.shape)
    cdef const float[:, :, :] scene = planar(band)
    cdef float[:, :, ::1] shown = out
    cdef float[::1] scratch = np.empty(6 * scene.shape[1], np.float32)
    result = np.empty(band.shape[:2], np.uint8)
    cdef uint8_t[:, ::1] missed = result
    with nogil:
        for y in range(scene.shape[0]):
            look_up_cube_row(rgb_row_of(scene, y), &cube[0, 0, 0, 0], size, offset, steps, &scratch[0],
                             &shown[y, 0, 0], &missed[y, 0])
    return result.view(bool)
