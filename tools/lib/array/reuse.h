/* SPDX-License-Identifier: GPL-2.0-only */
/* Telling whether a disk that has a superblock has since been put to other use. */
#ifndef MESHRAID_REUSE_H
#define MESHRAID_REUSE_H

#include "core/survey.h"

enum reuse {
	REUSE_NONE,
	REUSE_LEFTOVER,		/* it has a signature, but one from before it was a member */
	REUSE_LIKELY,		/* nothing that is known for certain to spoil its data */
	REUSE_ENLARGED,		/* the same, and only beyond what was its end */
	REUSE_CERTAIN,
};

/*
 * @fd reads through the page cache, and @probe is what meshr_probe() made of it. From
 * REUSE_LIKELY on, @phrase completes "it now holds ...", and the caller frees it.
 */
enum reuse reuse_judge(int fd, const struct meshr_probe *probe, char **phrase);

/* Erases what gave REUSE_LEFTOVER, and nothing else. Returns -1 silently. */
int reuse_erase_leftovers(int fd, const struct meshr_probe *probe);

#endif
