/* SPDX-License-Identifier: GPL-2.0-only */
/* What the tool keeps under /run/meshraid: locks, spares, and members that are to stay out. */
#ifndef MESHRAID_STATE_H
#define MESHRAID_STATE_H

#include <stdbool.h>

#define STATE_DIRECTORY "/run/meshraid"

/* Opens a file there, making it and its directory if need be. */
int state_create(const char *path);

/* A dismissal: the admin has failed or removed the member, so the monitor leaves it out. */
void dismissal_remember(const char *uuid, unsigned int index);
void dismissal_forget(const char *uuid, unsigned int index);
bool is_dismissed(const char *uuid, unsigned int index);

/* Spares and dismissals last for one run of the array: a start or a stop drops them. */
void state_forget(const char *uuid);

#endif
