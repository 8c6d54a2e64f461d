/* SPDX-License-Identifier: GPL-2.0-only */
/* Writing the used map. For the control worker, or a start while that is still. These sleep. */
#ifndef MESHR_PUBLISH_H
#define MESHR_PUBLISH_H

#include "metadata/fresh.h"
#include "metadata/mapblock.h"

struct meshr_publisher *meshr_publisher_create(struct meshr_used *used, struct meshr_fresh *fresh,
					       struct meshr_mapblock *block);
void meshr_publisher_destroy(struct meshr_publisher *publisher);

/* Take on what meshr_read_root() found. @root is NULL if the members have none. */
void meshr_publisher_adopt(struct meshr_publisher *publisher, const struct meshr_root *root,
			   const u8 *next_slot);

/*
 * Make the map's changes durable, after the data that they stand for. @faults is the count
 * that the superblocks cover. Returns false, with nothing changed, if there have been more.
 */
bool meshr_publish(struct meshr_publisher *publisher, unsigned int faults);

/* Put the last root in both slots of every member. */
void meshr_publish_root(struct meshr_publisher *publisher);

/* Give @members, or only their @heirs, all pages that the root names. The map has not changed since the start. */
void meshr_publish_pages(struct meshr_publisher *publisher, const struct meshr_set *members,
			 bool heirs);

#endif
