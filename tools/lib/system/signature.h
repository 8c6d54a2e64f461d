/* SPDX-License-Identifier: GPL-2.0-only */
/* What other software has left on a disk. Only signature.c knows libblkid. */
#ifndef MESHRAID_SIGNATURE_H
#define MESHRAID_SIGNATURE_H

#include <stdint.h>

/*
 * 1 and a phrase such as "a file system (ext4)", which the caller frees; 0 if
 * there is nothing; -1, silently, if the disk cannot be read.
 */
int signature_find(int fd, char **phrase);

/* The same, but it passes over those whose magic number lies in these bytes. */
int signature_find_outside(int fd, uint64_t start, uint64_t end, char **phrase);

/* Erases every signature, those at the end of the disk too. Returns -1 silently. */
int signature_erase(int fd);

#endif
