# The line that a crash prints. See reference/crash.py.

cdef extern from "c/crash.h":
    void c_set_crash_line "set_crash_line"(const char *, size_t)

cdef bytes crash_line  # keeps alive the text that C points to


def set_crash_line(bytes line):
    global crash_line
    if line:
        c_set_crash_line(line, len(line))
    else:
        c_set_crash_line(NULL, 0)
    crash_line = line
