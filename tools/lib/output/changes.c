// SPDX-License-Identifier: GPL-2.0-only
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "lib/array/pace.h"
#include "lib/array/tags.h"
#include "lib/output/alert.h"
#include "lib/output/changes.h"
#include "lib/output/report.h"
#include "lib/system/text.h"

/* "D4 (/dev/sdf)" */
static char *member_text(const struct array *array, unsigned int index)
{
	autofree char *devices = member_devices(&array->members[index]);

	return strcmp(devices, "-") ? xasprintf("D%u (%s)", index, devices) : xasprintf("D%u", index);
}

static enum severity loss_severity(const struct array *array)
{
	return array->tolerance ? SEVERITY_WARNING : SEVERITY_CRITICAL;
}

static void report_degraded(const struct array *array, struct meshr_set *unusable)
{
	const struct subject subject = { array, WHOLE_ARRAY, unusable };
	autofree char *names = members_text(unusable);

	if (!meshr_set_empty(unusable) || array->lost) {
		alert_about(&subject, loss_severity(array), "array-degraded",
			    "running without %s; it is sure to survive %u more failure%s",
			    meshr_set_empty(unusable) ? "the lost ranges" : names, array->tolerance,
			    plural(array->tolerance));
		return;
	}
	report_suspected(array, unusable);
	alert_about(&subject, SEVERITY_WARNING, "array-degraded",
		    "%" PRIu64 " sectors that a scrub found wrong are not repaired; see 'meshraid status'",
		    array->unrepaired);
}

static void report_state(const struct array *array)
{
	autofree char *names = NULL;
	struct meshr_set unusable;

	array_unusable(array, &unusable);
	names = members_text(&unusable);
	switch (array_state(array)) {
	case ARRAY_FAILED:
		alert_about(&(struct subject) { array, WHOLE_ARRAY, &unusable }, SEVERITY_CRITICAL,
			    "array-failed",
			    "too many members are gone (%s); bring them back, then add them, or stop and assemble it",
			    names);
		break;
	case ARRAY_DEGRADED:
		report_degraded(array, &unusable);
		break;
	case ARRAY_HEALTHY:
		alert(array, WHOLE_ARRAY, SEVERITY_INFO, "array-healthy", "all members are in sync");
	}
}

static void report_health(const struct array *array, unsigned int index)
{
	autofree char *name = member_text(array, index);

	switch (array->members[index].health) {
	case HEALTH_FAILED:
		alert(array, index, loss_severity(array), "member-failed", "%s has failed%s", name,
		      array->members[index].gone ? ": it is unplugged or offline" : "");
		break;
	case HEALTH_ABSENT:
		alert(array, index, loss_severity(array), "member-absent", "%s is absent", name);
		break;
	case HEALTH_CATCHING_UP:
		alert(array, index, SEVERITY_INFO, "member-recovering", "%s is catching up", name);
		break;
	case HEALTH_IN_SYNC:
		alert(array, index, SEVERITY_INFO, "member-in-sync", "%s is in sync", name);
	}
}

static void report_paths(const struct array *array, unsigned int index, const struct member *before)
{
	const struct member *member = &array->members[index];

	for (unsigned int p = 0; member->nr_paths > 1 && p < member->nr_paths; p++) {
		const struct path *path = &member->paths[p];

		if (path_is_down(path) == path_is_down(&before->paths[p]))
			continue;
		if (path_is_down(path))
			alert(array, index, SEVERITY_WARNING, "path-failed", "the %c path of D%u %s",
			      "HV"[p], index, path->state == 'X' ? "reaches another disk" : "is down");
		else
			alert(array, index, SEVERITY_INFO, "path-restored",
			      "the %c path of D%u is back", "HV"[p], index);
	}
}

static void report_errors(const struct array *array, unsigned int index)
{
	const struct member *member = &array->members[index];
	autofree char *name = member_text(array, index);

	alert(array, index, SEVERITY_WARNING, "member-errors",
	      "%s has had %" PRIu64 " read errors, %" PRIu64 " write errors and %" PRIu64
	      " corruptions", name, member->read_errors, member->write_errors, member->corruptions);
}

static void report_lies(const struct array *array, unsigned int index)
{
	autofree char *name = member_text(array, index);

	alert(array, index, SEVERITY_WARNING, "member-corrupt",
	      "%s has held wrong bytes without reporting an error, in %" PRIu64 " blocks so far", name,
	      array->members[index].corruptions);
}

static void report_pace(const struct array *array, unsigned int index, const struct member *before)
{
	const struct member *member = &array->members[index];
	autofree char *name = member_text(array, index);

	if (member->pace.slow && !before->pace.slow)
		alert(array, index, SEVERITY_WARNING, "member-slow", "%s is slow: it %s", name,
		      pace_text(&member->pace).text);
	else if (before->pace.slow && !member->pace.slow && member->health == HEALTH_IN_SYNC)
		alert(array, index, SEVERITY_INFO, "member-keeps-up", "%s is slow no longer", name);
}

static void report_heir(const struct array *array, unsigned int index, const struct heir *before)
{
	const struct heir *heir = &array->members[index].heir;
	autofree char *devices = heir_devices(heir);
	const struct nameplate plate = heir_nameplate(heir);
	const struct subject subject = { array, index, .device = devices, .plate = &plate };

	if (!heir->nr_paths || (before->nr_paths && heir->failed == before->failed &&
				heir->paths[0].disk == before->paths[0].disk))
		return;
	if (heir->failed)
		alert_about(&subject, SEVERITY_WARNING, "replace-failed",
			    "%s, the new disk for D%u, has failed or was given up", devices, index);
	else
		alert_about(&subject, SEVERITY_INFO, "replace-started", "D%u is being copied to %s", index,
			    devices);
}

/* The alert is about the old disk, which is the one to pull. A short copy may have gone unseen. */
static void report_succession(const struct array *array, unsigned int index,
			      const struct member *before)
{
	autofree char *old = member_devices(before);
	autofree char *name = member_text(array, index);

	if (array_slot_has(array, index, before->heir.paths) ||
	    (meshr_set_has(&array->released, index) && !array_slot_has(array, index, before->paths)))
		alert_about(&(struct subject) { array, index, .device = old, .plate = &before->plate },
			    SEVERITY_INFO, "member-replaced", "%s has taken over; the disk to pull is %s",
			    name, old);
}

static void report_member(const struct array *array, unsigned int index, const struct member *before)
{
	const struct member *member = &array->members[index];

	if (array->verify && member->corruptions > before->corruptions)
		report_lies(array, index);
	report_heir(array, index, &before->heir);
	report_succession(array, index, before);
	/* That a failed member has been removed is no news. */
	if (member->health != before->health && !(member_is_vacant(member) && member_is_vacant(before)))
		report_health(array, index);
	if (member_is_vacant(member))
		return;
	report_paths(array, index, before);
	report_pace(array, index, before);
	if (member_errors(member) > member_errors(before))
		report_errors(array, index);
}

static void report_mismatches(const struct array *array)
{
	struct meshr_set suspects;

	report_suspected(array, &suspects);
	alert_about(&(struct subject) { array, WHOLE_ARRAY, &suspects }, SEVERITY_WARNING, "mismatches",
		    "the last scrub found %" PRIu64 " sectors that disagree; 'meshraid status' says where",
		    array->mismatches);
}

static void report_lost(const struct array *array)
{
	struct meshr_set concerned;

	array_unusable(array, &concerned);
	for (unsigned int i = 0; i < array->nr_members; i++)
		if (member_errors(&array->members[i]))
			meshr_set_add(&concerned, i);
	alert_about(&(struct subject) { array, WHOLE_ARRAY, &concerned }, SEVERITY_CRITICAL, "lost-data",
		    "%" PRIu64 " sectors of members are marked lost; 'meshraid status' lists the ranges",
		    array->lost);
}

static bool has_findings(const struct array *array)
{
	return array->mismatches && !strcmp(array->scrub, "none");
}

static bool was_failed(const struct spares *before, const struct spare *spare)
{
	const struct spare *earlier;

	for_each_spare(earlier, before)
		if (earlier->devs[0] == spare->devs[0] && earlier->state != SPARE_READY)
			return true;
	return false;
}

void report_spare_changes(const struct array *array, const struct spares *before,
			  const struct spares *now)
{
	const struct spare *spare;

	for_each_spare(spare, now) {
		const struct subject subject = { array, WHOLE_ARRAY, .device = spare->device,
						 .plate = &spare->plate };

		if (spare->state != SPARE_READY && !was_failed(before, spare))
			alert_about(&subject, SEVERITY_WARNING, "spare-failed", "the spare %s %s",
				    spare->device, spare_state_phrase(spare->state));
		else if (spare->state == SPARE_READY && was_failed(before, spare))
			alert_about(&subject, SEVERITY_INFO, "spare-returned", "the spare %s is back",
				    spare->device);
	}
}

bool has_troubles(const struct array *array, const struct spares *spares)
{
	bool any = array_state(array) != ARRAY_HEALTHY ||
		   spares_in_state(spares, SPARE_READY) < spares->count;

	for (unsigned int i = 0; i < array->nr_members; i++)
		any |= array->members[i].pace.slow || member_lacks_a_path(&array->members[i]) ||
		       array->members[i].heir.failed;
	return any;
}

void report_troubles(const struct array *array, const struct spares *spares)
{
	for (unsigned int i = 0; i < array->nr_members; i++) {
		if (member_is_vacant(&array->members[i]))
			continue;
		report_paths(array, i, &(struct member){ 0 });
		report_pace(array, i, &(struct member){ 0 });
		if (array->members[i].heir.failed)
			report_heir(array, i, &(struct heir){ 0 });
	}
	if (array_state(array) != ARRAY_HEALTHY)
		report_state(array);
	if (array->lost)
		report_lost(array);
	report_spare_changes(array, &(struct spares) {}, spares);
}

void report_arrival(const struct array *array, const struct spares *spares)
{
	alert(array, WHOLE_ARRAY, SEVERITY_INFO, "array-started", "a %s mesh, %s", array->shape,
	      array_state_name(array_state(array)));
	report_troubles(array, spares);
	/* Findings are stored, so those that were repaired would be news at every boot. */
	if (has_findings(array) && (array->unrepaired || !array->knows_host))
		report_mismatches(array);
}

void report_unstarted(const struct unstarted *array)
{
	alert_about(&(struct subject) { .member = WHOLE_ARRAY, .unstarted = array }, SEVERITY_CRITICAL,
		    "array-not-started", "it did not start: %s", array->cause);
}

void report_changes(const struct array *before, const struct array *now)
{
	if (now->nr_members > before->nr_members)
		alert(now, WHOLE_ARRAY, SEVERITY_INFO, "reshape-started", "it is growing from %s to %s",
		      before->shape, now->shape);
	for (unsigned int i = 0; i < now->nr_members; i++) {
		const int was = meshr_renumber(&now->geo.shape, &before->geo.shape, i);

		report_member(now, i, was < 0 ? &(struct member) { HEALTH_IN_SYNC } : &before->members[was]);
	}
	if (now->sectors > before->sectors)
		alert(now, WHOLE_ARRAY, SEVERITY_INFO, "array-grown", "from %s to %s",
		      size_text(before->sectors * MESHR_SECTOR).text,
		      size_text(now->sectors * MESHR_SECTOR).text);
	if (array_state(now) != array_state(before))
		report_state(now);
	if (strcmp(now->action, before->action) && array_state(now) != ARRAY_FAILED)
		alert(now, WHOLE_ARRAY, SEVERITY_INFO, "action-changed", "from %s to %s",
		      before->action, now->action);
	if (has_findings(now) && (!has_findings(before) || now->mismatches != before->mismatches ||
				  now->scrub_ended != before->scrub_ended))
		report_mismatches(now);
	if (now->lost > before->lost)
		report_lost(now);
}
