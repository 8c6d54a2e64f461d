/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * An heir is a disk that is being filled to take a member's place. It is never read. io.c
 * gives it every write and flush that its member gets, but for the ring and the blocks
 * that name the disk. If any of them fails, the heir is dropped, and no caller notices.
 */
#ifndef MESHR_HEIR_H
#define MESHR_HEIR_H

#include "member/member.h"

/* The heir of @member, if it has one that is in use. */
static inline struct meshr_member *meshr_heir(const struct meshr_member *member)
{
	return member->heir && !READ_ONCE(member->heir->dropped) ? member->heir : NULL;
}

/* The member that @heir is to replace. */
static inline struct meshr_member *meshr_incumbent(const struct meshr_member *heir)
{
	return &heir->members->member[heir->index];
}

bool meshr_any_heir(const struct meshr_members *members);

/* For a start. Put @heir in use, with what lies below @cursor as filled; or out of use. */
void meshr_heir_use(struct meshr_member *heir, u64 cursor);
void meshr_heir_leave(struct meshr_member *heir);

/* Whether neither disk has a request that has not ended. */
bool meshr_heir_can_swap(const struct meshr_member *heir);

/* For a start, if so: exchange the two disks. @heir is out of use afterwards. */
void meshr_heir_swap(struct meshr_member *heir);

#endif
