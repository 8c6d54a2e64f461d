/* SPDX-License-Identifier: GPL-2.0-only */
/* What the tool keeps under /run/meshraid: locks, and what it knows of arrays and disks. */
#ifndef MESHRAID_STATE_H
#define MESHRAID_STATE_H

#include "lib/array/array.h"

#define STATE_DIRECTORY "/run/meshraid"

/* Opens a file there, making it and its directory if need be. */
int state_create(const char *path);

/* The file UUID.KIND, which the caller frees; and the files that match two such patterns. */
char *state_path(const char *uuid, const char *kind);
glob_t state_find(const char *uuid, const char *kind);

/* A record is replaced as a whole, and one of another size is not loaded. Both are silent. */
bool state_save(const char *path, const void *record, size_t size);
bool state_load(const char *path, void *record, size_t size);

/* A dismissal: the admin has failed or removed the member, so the monitor leaves it out. */
void dismissal_remember(const char *uuid, unsigned int index);
void dismissal_forget(const char *uuid, unsigned int index);

/* Whether only the admin may put it back: it is dismissed, or has kept lying. */
bool member_is_to_stay_out(const struct array *array, unsigned int index);

/* Spares and dismissals last for one run of the array: a start or a stop drops them. */
void state_forget(const char *uuid);

#endif
