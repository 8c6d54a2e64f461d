/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Arrays that should be running, but did not start. They are known from what assemble
 * has noted and from udev's database, so listing them reads no disk. Nothing here prints.
 */
#ifndef MESHRAID_UNSTARTED_H
#define MESHRAID_UNSTARTED_H

#include "lib/array/array.h"

struct unstarted {
	char uuid[UUID_TEXT_SIZE];
	char name[MAPPER_NAME_SIZE];	/* its UUID, if only udev knows of it */
	char cause[2048];
	bool noted;			/* a start was tried */
};

/* Looks for its members among the unused disks. @cause completes "It did not start: ". */
void unstarted_note(const char *uuid, const char *name, const char *cause);

/* The array is not missed until the next note or boot: it has started, or is not meant to. */
void unstarted_forget(const char *uuid);

/* Those that are not among the @running. Returns their number; the caller frees them. */
int unstarted_list(struct array *const *running, int nr_running, struct unstarted **list);

/* Whether this is its name, its path in /dev/mapper, or its UUID. */
bool unstarted_is_called(const struct unstarted *array, const char *word);

#endif
