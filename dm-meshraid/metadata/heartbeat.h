/* SPDX-License-Identifier: GPL-2.0-only */
/* Showing other hosts that this one still runs the array. These may sleep. */
#ifndef MESHR_HEARTBEAT_H
#define MESHR_HEARTBEAT_H

#include "metadata/gate.h"

/* @queue may sleep for long. */
struct meshr_heartbeat *meshr_heartbeat_create(struct meshr_members *members,
					       const struct meshr_super *super,
					       struct meshr_gate *gate,
					       struct workqueue_struct *queue);
void meshr_heartbeat_destroy(struct meshr_heartbeat *heartbeat);

/*
 * At the end of a writable start, before the control worker runs. If another host's
 * beat is then found on a member, the array fails.
 */
void meshr_heartbeat_start(struct meshr_heartbeat *heartbeat);
void meshr_heartbeat_stop(struct meshr_heartbeat *heartbeat);

#endif
