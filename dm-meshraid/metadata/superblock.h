/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The array's superblock and its copies on the members. Only the control worker
 * changes or writes it, or a start or stop while that worker is still.
 */
#ifndef MESHR_SUPERBLOCK_H
#define MESHR_SUPERBLOCK_H

#include "core/survey.h"
#include "member/claim.h"

struct meshr_superblock *meshr_superblock_create(const struct meshr_spec *spec,
						 struct meshr_members *members,
						 struct meshr_claim *claim);
void meshr_superblock_destroy(struct meshr_superblock *superblock);

/* The state in memory. It stays at one address. */
struct meshr_super *meshr_super(struct meshr_superblock *superblock);

/* Take on @super, and what @probes found on each member and heir. */
void meshr_superblock_adopt(struct meshr_superblock *superblock, const struct meshr_super *super,
			    const struct meshr_probe *probes);

/* Give this generation to those of @members that lack it, or have only one copy. */
void meshr_superblock_level(struct meshr_superblock *superblock, const struct meshr_set *members);

/* Make @members spares of the array, with this generation in both slots. */
void meshr_superblock_make_spares(struct meshr_superblock *superblock,
				  const struct meshr_set *members);

/* The same, but each is promised its slot: see core/survey.h. */
void meshr_superblock_promise(struct meshr_superblock *superblock, const struct meshr_set *members);
void meshr_superblock_promise_heirs(struct meshr_superblock *superblock);

/* @heir and its member have exchanged their disks. */
void meshr_superblock_swap(struct meshr_superblock *superblock, const struct meshr_member *heir);

/* Write the next generation to every member and heir that is not faulty. */
void meshr_superblock_write(struct meshr_superblock *superblock);

/* A generation that @member is sure to have, unless it is a copy. */
u64 meshr_superblock_held(struct meshr_superblock *superblock, unsigned int member);

#endif
