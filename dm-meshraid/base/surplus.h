/* SPDX-License-Identifier: GPL-2.0-only */
/* Buffers beyond a pool's reserve, which come and go with the load. */
#ifndef MESHR_SURPLUS_H
#define MESHR_SURPLUS_H

#include "base/pool.h"

/* @pool has buffers of @bytes. Destroy this before it, and before @queue. */
/* Nothing is freed while @pin counts requests that may be reading some buffer. */
struct meshr_surplus *meshr_surplus_create(struct meshr_pool *pool, size_t bytes,
					   const atomic_t *pin, struct workqueue_struct *queue);
void meshr_surplus_destroy(struct meshr_surplus *surplus);

#endif
