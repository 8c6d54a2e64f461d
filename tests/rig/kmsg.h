/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading the kernel log. */
#ifndef RIG_KMSG_H
#define RIG_KMSG_H

/* @whence is SEEK_SET for the oldest line kept, or SEEK_END for lines yet to come. */
int kmsg_open(int whence);

/* The next line, valid until the next call, or NULL if there is none yet. */
const char *kmsg_next(int log);

#endif
