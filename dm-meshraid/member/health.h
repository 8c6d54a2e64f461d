/* SPDX-License-Identifier: GPL-2.0-only */
/* Failing a member by choice, which unlike a failed write may be refused. */
#ifndef MR_HEALTH_H
#define MR_HEALTH_H

#include "base/spec.h"
#include "member/member.h"

/*
 * @any_stale says whether some region awaits a resync. Nothing can be decoded
 * there, so no member can be spared then. @queue may sleep for long.
 */
struct mr_health *mr_health_create(const struct mr_spec *spec, struct mr_members *members,
				   struct workqueue_struct *queue,
				   bool (*any_stale)(void *context), void *context);
void mr_health_destroy(struct mr_health *health);
void mr_health_start(struct mr_health *health);
void mr_health_stop(struct mr_health *health);

/* A read has failed. Any context. */
void mr_health_read_error(struct mr_health *health);

/* Fail all of @members, or none if that would stop the array. */
bool mr_health_eject(struct mr_health *health, const struct mr_set *members, const char *cause);

/*
 * Whether the read errors of @members are just bad sectors. Those that cannot
 * read a superblock either are ejected, if that is possible. Sleeps on I/O.
 */
bool mr_health_answering(struct mr_health *health, const struct mr_set *members);

/* As mr_tolerance(), for the array as it is. */
int mr_health_tolerance(struct mr_health *health);

#endif
