/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeping an array on shared disks to one host. A refusal is logged. These may sleep. */
#ifndef MESHR_OWNER_H
#define MESHR_OWNER_H

#include "target/identity.h"

/* In the constructor. If the array has a heartbeat and was not stopped, this listens for it. */
int meshr_owner_check_load(struct meshr_array *array, const struct meshr_identity *identity);

/* In a start, before it writes. */
int meshr_owner_check_start(struct meshr_array *array, const struct meshr_identity *identity);

/* Then: note that this host runs the array. If that cannot wait, the notebook is dirty. */
void meshr_owner_take(struct meshr_array *array, const struct meshr_identity *identity);

#endif
