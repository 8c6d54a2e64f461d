/* SPDX-License-Identifier: GPL-2.0-only */
/* What other software has left on a disk. Only signature.c knows libblkid. */
#ifndef MESHRAID_SIGNATURE_H
#define MESHRAID_SIGNATURE_H

#include <stdbool.h>
#include <stdint.h>

/*
 * 1 and a phrase such as "a file system (ext4)", which the caller frees; 0 if
 * there is nothing; -1, silently, if the disk cannot be read.
 */
int signature_find(int fd, char **phrase);

struct signature {
	const char *phrase;
	uint64_t offset;	/* of its magic number, in bytes */
	bool only_protective;	/* the DOS table that protects a GPT, as a member has too */
};

/* Shows each signature to @visit, and erases those for which that is true. Returns -1 silently. */
int signature_walk(int fd, bool (*visit)(void *context, const struct signature *signature),
		   void *context);

/* Erases every signature, those at the end of the disk too. Returns -1 silently. */
int signature_erase(int fd);

#endif
