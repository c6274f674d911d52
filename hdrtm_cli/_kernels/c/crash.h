#ifndef HDRTM_CRASH_H
#define HDRTM_CRASH_H

#include <stddef.h>

/* `text` is not copied, and must live until the next call. NULL restores the earlier handlers. */
void set_crash_line(const char *text, size_t length);

#endif
