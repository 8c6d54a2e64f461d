/* SPDX-License-Identifier: GPL-2.0-only */
/* Memory, descriptors and the clock. */
#ifndef MESHRAID_UTIL_H
#define MESHRAID_UTIL_H

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

#ifndef __printf
#define __printf(string, first) __attribute__((format(printf, string, first)))
#endif
#ifndef __cleanup
#define __cleanup(function) __attribute__((cleanup(function)))
#endif
#ifndef ARRAY_SIZE
#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)))
#endif

#define SECTOR_BYTES 512
#define KIB 1024ULL
#define MIB (1024 * KIB)
#define GIB (1024 * MIB)

/* A pointer that is freed, or a descriptor that is closed, when its scope ends. */
#define autofree __cleanup(free_pointer)
#define autoclose __cleanup(close_descriptor)
void free_pointer(void *pointer);
void close_descriptor(int *fd);

/* These end the program if memory runs out. New memory is zero. */
void *must_have(void *memory);
void *xcalloc(size_t count, size_t size);
void *xaligned(size_t size);	/* fit for O_DIRECT */
char *xstrdup(const char *text);
__printf(1, 2) char *xasprintf(const char *format, ...);
__printf(1, 0) char *xvasprintf(const char *format, va_list list);

/* Adds to a string that is NULL or allocated. */
void __printf(2, 3) append(char **text, const char *format, ...);

/* Makes room for item number @count in an array that only this function sizes. */
void *grow(void *items, size_t count, size_t size);

double monotonic_seconds(void);

/* The largest arrays have more paths than the usual soft limit has descriptors. */
void raise_file_limit(void);

#endif
