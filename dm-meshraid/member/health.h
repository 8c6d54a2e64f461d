/* SPDX-License-Identifier: GPL-2.0-only */
/* Failing a member by choice, which unlike a failed write may be refused. */
#ifndef MESHR_HEALTH_H
#define MESHR_HEALTH_H

#include "base/spec.h"
#include "member/member.h"

/* What else limits the members that can be spared. */
enum meshr_frailty {
	MESHR_NOT_FRAIL,
	MESHR_SOME_MARKED,	/* some units have lost cells already */
	MESHR_SOME_STALE,	/* regions await a resync: a member needs two lines to stand in */
	MESHR_NONE_TO_SPARE,	/* and all its data there would be lost, for want of holes */
};

/* @queue may sleep for long. */
struct meshr_health *meshr_health_create(const struct meshr_spec *spec,
					 struct meshr_members *members,
					 struct workqueue_struct *queue,
					 enum meshr_frailty (*frailty)(void *context),
					 void *context);
void meshr_health_destroy(struct meshr_health *health);
void meshr_health_start(struct meshr_health *health);
void meshr_health_stop(struct meshr_health *health);

/* A read has failed. Any context. */
void meshr_health_read_error(struct meshr_health *health);

/* One read of @member had so many wrong write units. Process context. */
void meshr_health_lied(struct meshr_health *health, struct meshr_member *member,
		       unsigned int units);

/* Fail all of @members, or none if that would stop the array, or leave stale data unchecked. */
bool meshr_health_eject(struct meshr_health *health, const struct meshr_set *members,
			const char *cause);

/* Fail @member only if nothing else is amiss, and the array could then lose one more. */
bool meshr_health_eject_first(struct meshr_health *health, struct meshr_member *member,
			      const char *cause);

/*
 * Whether the read errors of @members are just bad sectors. Those that cannot
 * read a superblock either are ejected, if that is possible. Sleeps on I/O.
 */
bool meshr_health_answering(struct meshr_health *health, const struct meshr_set *members);

/* As meshr_tolerance(), for the array as it is. */
int meshr_health_tolerance(struct meshr_health *health);

#endif
