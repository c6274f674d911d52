# The merging of exposures. See reference/merging.py.

cdef extern from "c/merging.h" nogil:
    ctypedef struct frame_sensor:
        float ceiling, fade_start, fade_stop, read, shot, relative

    ctypedef struct planes_row:
        float *merged
        float *state
        const float *frame
        ptrdiff_t plane, width

    void linearise_row(const void *, int, const float *, const double *, float *, float *,
                     int32_t *, ptrdiff_t, ptrdiff_t, ptrdiff_t)
    void compare_row(planes_row, frame_sensor, float *)
    void average_cells(const float *, float *, ptrdiff_t, ptrdiff_t, ptrdiff_t)
    void enlarge_row(const float *, float *, float *,
                     ptrdiff_t, ptrdiff_t, ptrdiff_t, ptrdiff_t, ptrdiff_t)
    void blend_row(planes_row, frame_sensor, const float *, int, float)


cdef require_planes(merged, state, frame, cells, Py_ssize_t cell):
    height, width = merged.shape[1:]
    require(height > 0 and width > 0 and cell > 0)
    require(merged.shape == frame.shape == (3, height, width) and state.shape == (2, height, width))
    require(cells.shape[1:] == ((height + cell - 1) // cell, (width + cell - 1) // cell))


cdef planes_row row_of(float[:, :, ::1] merged, float[:, :, ::1] state,
                       const float[:, :, ::1] frame, Py_ssize_t y) noexcept nogil:
    cdef planes_row row
    row.merged, row.state, row.frame = &merged[0, y, 0], &state[0, y, 0], &frame[0, y, 0]
    row.plane, row.width = merged.shape[1] * merged.shape[2], merged.shape[2]
    return row


def linearise(codes, const float[:, ::1] light, matrix, float[:, :, ::1] out, rows):
    cdef Py_ssize_t height = out.shape[1], width = out.shape[2]
    cdef Py_ssize_t start = rows.start, stop = rows.stop, y
    require(codes.dtype in (np.uint8, np.uint16) and codes.shape == (height, width, 3))
    require(0 <= start < stop <= height and width > 0)
    require(out.shape[0] == light.shape[0] == 3 and light.shape[1] == 65536)
    cdef const uint8_t[:, :, ::1] samples = codes.view(np.uint8)
    cdef bint wide = codes.itemsize == 2
    cdef const double[::1] numbers
    cdef const double *movement = NULL
    if matrix is not None:
        numbers = np.ascontiguousarray(matrix, np.float64).reshape(9)
        movement = &numbers[0]
    cdef float[::1] fractions = np.empty(6 * width, np.float32)
    cdef int32_t[::1] indices = np.empty(5 * width, np.int32)
    with nogil:
        for y in range(start, stop):
            linearise_row(&samples[0, 0, 0], wide, &light[0, 0], movement, &out[0, y, 0],
                        &fractions[0], &indices[0], height, width, y)


def compare(merged, state, frame, sensor, Py_ssize_t cell, out, rows):
    require_planes(merged, state, frame, out, cell)
    cdef float[:, :, ::1] mean = merged, kept = state, means = out
    cdef const float[:, :, ::1] added = frame
    cdef Py_ssize_t height = mean.shape[1], width = mean.shape[2]
    cdef Py_ssize_t start = rows.start, stop = rows.stop, row, count, y, plane
    require(0 <= start < stop <= means.shape[1] and means.shape[0] == 12)
    cdef frame_sensor constants = sensor._asdict()
    cdef float[:, ::1] sums = np.empty((12, width), np.float32)
    with nogil:
        for row in range(start, stop):
            memset(&sums[0, 0], 0, 12 * width * sizeof(float))
            count = min(cell, height - row * cell)
            for y in range(row * cell, row * cell + count):
                compare_row(row_of(mean, kept, added, y), constants, &sums[0, 0])
            for plane in range(12):
                average_cells(&sums[plane, 0], &means[plane, row, 0], width, cell, count)


def blend(merged, state, frame, sensor, Py_ssize_t cell, guides, float strictness, rows):
    require_planes(merged, state, frame, guides, cell)
    cdef float[:, :, ::1] mean = merged, kept = state
    cdef const float[:, :, ::1] added = frame, cells = guides
    cdef Py_ssize_t count = cells.shape[0], width = mean.shape[2]
    cdef Py_ssize_t start = rows.start, stop = rows.stop, y, plane
    require(0 <= start < stop <= mean.shape[1] and count in (1, 5))
    cdef frame_sensor constants = sensor._asdict()
    cdef float[:, ::1] enlarged = np.empty((count, width), np.float32)
    cdef float[::1] scratch = np.empty(cells.shape[2] + 1, np.float32)
    with nogil:
        for y in range(start, stop):
            for plane in range(count):
                enlarge_row(&cells[plane, 0, 0], &enlarged[plane, 0], &scratch[0],
                            cells.shape[1], cells.shape[2], cell, width, y)
            blend_row(row_of(mean, kept, added, y), constants, &enlarged[0, 0], count > 1, strictness)
