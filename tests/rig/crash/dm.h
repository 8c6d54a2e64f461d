/* SPDX-License-Identifier: GPL-2.0-only */
/* One mapped device, driven by ioctls. What has no result ends the program if it fails. */
#ifndef RIG_DM_H
#define RIG_DM_H

#include "../util.h"

/* Returns the minor number. */
unsigned int dm_create(void);
void dm_remove(void);

/* False if the constructor refuses. */
bool dm_load(uint64_t sectors, const char *parameters, bool read_only);
void dm_suspend(bool noflush);
void dm_resume(void);

/* The text is valid until the next call. A refused message gives NULL. */
char *dm_status(void);
char *dm_message(const char *text);

#endif
