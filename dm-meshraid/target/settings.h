/* SPDX-License-Identifier: GPL-2.0-only */
/* The settings that the superblocks keep, and what a table or message makes of them. */
#ifndef MESHR_SETTINGS_H
#define MESHR_SETTINGS_H

#include "target/array.h"

/* What the next commit stores. Read and write its fields singly, with READ_ONCE() and such. */
static inline struct meshr_settings *meshr_settings(struct meshr_array *array)
{
	return &meshr_control_progress(array->control)->settings;
}

/* Before the array is built: take from @stored what its table leaves out. */
void meshr_settings_complete(struct meshr_array *array, const struct meshr_settings *stored);

/* In a writable start: take over the options that are stored. Returns whether any is new. */
bool meshr_settings_apply(struct meshr_array *array);

/* Have the next commit store the present value of the option @name. False for a wrong name. */
bool meshr_settings_store(struct meshr_array *array, const char *name);

#endif
