/* SPDX-License-Identifier: GPL-2.0-only */
/* Failing a member by choice, which unlike a failed write may be refused. */
#ifndef MR_HEALTH_H
#define MR_HEALTH_H

#include "base/spec.h"
#include "member/member.h"

/* What else limits the members that can be spared. */
enum mr_frailty {
	MR_NOT_FRAIL,
	MR_SOME_MARKED,		/* some units have lost cells already */
	MR_SOME_STALE,		/* regions await a resync: a member needs two lines to stand in */
	MR_NONE_TO_SPARE,	/* and all its data there would be lost, for want of holes */
};

/* @queue may sleep for long. */
struct mr_health *mr_health_create(const struct mr_spec *spec, struct mr_members *members,
				   struct workqueue_struct *queue,
				   enum mr_frailty (*frailty)(void *context), void *context);
void mr_health_destroy(struct mr_health *health);
void mr_health_start(struct mr_health *health);
void mr_health_stop(struct mr_health *health);

/* A read has failed. Any context. */
void mr_health_read_error(struct mr_health *health);

/* Fail all of @members, or none if that would stop the array, or leave stale data unchecked. */
bool mr_health_eject(struct mr_health *health, const struct mr_set *members, const char *cause);

/* Fail @member only if nothing else is amiss, and the array could then lose one more. */
bool mr_health_eject_first(struct mr_health *health, struct mr_member *member, const char *cause);

/*
 * Whether the read errors of @members are just bad sectors. Those that cannot
 * read a superblock either are ejected, if that is possible. Sleeps on I/O.
 */
bool mr_health_answering(struct mr_health *health, const struct mr_set *members);

/* As mr_tolerance(), for the array as it is. */
int mr_health_tolerance(struct mr_health *health);

#endif
