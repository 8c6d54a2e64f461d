/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The array's superblock and its copies on the members. Only the control worker
 * changes or writes it, or a start or stop while that worker is still.
 */
#ifndef MR_SUPERBLOCK_H
#define MR_SUPERBLOCK_H

#include "core/survey.h"
#include "member/claim.h"

struct mr_superblock *mr_superblock_create(const struct mr_spec *spec, struct mr_members *members,
					   struct mr_claim *claim);
void mr_superblock_destroy(struct mr_superblock *superblock);

/* The state in memory. It stays at one address. */
struct mr_super *mr_super(struct mr_superblock *superblock);

/* Take on @super, and what @probes found on each member. */
void mr_superblock_adopt(struct mr_superblock *superblock, const struct mr_super *super,
			 const struct mr_probe *probes);

/* Give this generation to those of @members that lack it, or have only one copy. */
void mr_superblock_level(struct mr_superblock *superblock, const struct mr_set *members);

/* Make @members spares of the array, with this generation in both slots. */
void mr_superblock_make_spares(struct mr_superblock *superblock, const struct mr_set *members);

/* Write the next generation to every member that is not faulty. */
void mr_superblock_write(struct mr_superblock *superblock);

/* A generation that @member is sure to have, unless it is a copy. */
u64 mr_superblock_held(struct mr_superblock *superblock, unsigned int member);

#endif
