// SPDX-License-Identifier: GPL-2.0-only
/*
 * Status in Prometheus's text format, which wants all samples of a metric
 * together. So they are gathered by metric, and printed at the end.
 */
#include <inttypes.h>
#include <sys/param.h>

#include "lib/output/report.h"
#include "lib/system/device.h"
#include "lib/system/text.h"

enum metric {
	INFO, STATE, SIZE, USED, TOLERANCE, VERIFY, CHECKS_ALL, ACTION, DONE, TOTAL, WORK_DONE, WORK,
	TIME_LEFT, MISMATCHED, UNRESOLVED, LOST, SPARES, HUNG, MEMBER_STATE, CRITICAL, READ_ERRORS,
	WRITE_ERRORS, CORRUPTIONS, PATH_UP, CONTROLLER, STARTED, HOST, HEARTBEAT, UNREPAIRED,
	SCRUB_ENDED, FAILED_SPARES, RETIRED, MEMBER_INFO, SLOW, RESHAPING, COMING, REPLACEMENT, METRICS
};

static const struct {
	const char *name, *help;
} metrics[METRICS] = {
	[INFO] = { "info", "Facts about the array, in its labels." },
	[STATE] = { "state", "1 for the state that the array is in." },
	[SIZE] = { "size_bytes", "The size of the volume." },
	[USED] = { "used_bytes", "How much of the volume holds data." },
	[TOLERANCE] = { "tolerance", "How many more members may fail in the worst case." },
	[VERIFY] = { "verify", "1 if reads are verified." },
	[CHECKS_ALL] = { "checking_complete", "1 if they are, and every one can be." },
	[ACTION] = { "action", "1 for what the array is doing." },
	[DONE] = { "action_done_bytes", "Progress of the action, on one member." },
	[TOTAL] = { "action_size_bytes", "Where the action ends, on one member." },
	[WORK_DONE] = { "action_work_done_bytes", "Used space that it has passed, on one member." },
	[WORK] = { "action_work_bytes", "Used space that it has to pass, on one member." },
	[TIME_LEFT] = { "action_left_seconds", "How long it will still take; 0 if not known." },
	[MISMATCHED] = { "mismatched_bytes", "What the last scrub found wrong." },
	[UNRESOLVED] = { "unresolved_bytes", "Mismatches that name no single member." },
	[LOST] = { "lost_bytes", "How much of the volume reads as an error." },
	[SPARES] = { "spares", "How many spares the array has." },
	[HUNG] = { "hung_devices", "How many of its paths and spares do not answer." },
	[MEMBER_STATE] = { "member_state", "1 for the state that the member is in." },
	[CRITICAL] = { "member_critical", "1 if the member must not fail next." },
	[READ_ERRORS] = { "member_read_errors_total", "Reads that the member failed." },
	[WRITE_ERRORS] = { "member_write_errors_total", "Writes that the member failed." },
	[CORRUPTIONS] = { "member_corruptions_total", "Times that it held wrong bytes." },
	[PATH_UP] = { "path_up", "1 if the path is in use." },
	[CONTROLLER] = { "controller_survivable", "1 if the array would survive its loss." },
	[STARTED] = { "started", "0 for an array that should run, but did not start." },
	[HOST] = { "host_info", "The host that the array belongs to, in its labels." },
	[HEARTBEAT] = { "heartbeat_seconds", "The time between heartbeats; 0 if there are none." },
	[UNREPAIRED] = { "unrepaired_bytes", "Mismatches that are yet to be repaired." },
	[SCRUB_ENDED] = { "scrub_ended_timestamp_seconds", "When a scrub was last completed, or 0." },
	[FAILED_SPARES] = { "failed_spares", "How many spares are dead, hung or gone." },
	[RETIRED] = { "disks_to_pull", "How many former members wait to be pulled." },
	[MEMBER_INFO] = { "member_info", "Which disk the member is, in its labels." },
	[SLOW] = { "member_slow", "1 if the member is far slower than its peers." },
	[RESHAPING] = { "reshaping", "1 until all data has moved to the new shape." },
	[COMING] = { "coming_bytes", "What the volume has yet to gain from growing." },
	[REPLACEMENT] = { "member_replacement", "1 for the state of the disk that is to replace it." },
};

struct page {
	char *samples[METRICS];
};

/* @labels, which may be NULL, and one more. The caller frees the result. */
static char *with_label(const char *labels, const char *name, const char *value)
{
	autofree char *valid = text_utf8(value);
	char *text = xasprintf("%s%s%s=\"", labels ?: "", labels ? "," : "", name);

	for (const char *at = valid; *at; at++)
		append(&text, "%s%c", strchr("\\\"\n", *at) ? "\\" : "", *at == '\n' ? 'n' : *at);
	append(&text, "\"");
	return text;
}

static void sample(struct page *page, enum metric metric, const char *labels, uint64_t value)
{
	append(&page->samples[metric], "meshraid_%s{%s} %" PRIu64 "\n", metrics[metric].name, labels,
	       value);
}

/* A sample for each of the NULL-terminated @choices, so that no series comes and goes. */
static void one_of(struct page *page, enum metric metric, const char *labels, const char *label,
		   const char *const *choices, const char *chosen)
{
	for (; *choices; choices++) {
		autofree char *all = with_label(labels, label, *choices);

		sample(page, metric, all, !strcmp(*choices, chosen));
	}
}

/* An info metric. @pairs has a name and a value in turn, and ends in NULL. */
static void describe(struct page *page, enum metric metric, const char *labels,
		     const char *const *pairs)
{
	autofree char *more = *pairs ? with_label(labels, pairs[0], pairs[1]) : NULL;

	if (more)
		describe(page, metric, more, pairs + 2);
	else
		sample(page, metric, labels, 1);
}

static void gather_member(struct page *page, const struct report *report, const char *of_array,
			  unsigned int index)
{
	static const char *const states[] = { "in sync", "catching up", "failed", "absent", NULL };
	const struct member *member = &report->array->members[index];
	const struct nameplate *plate = &member->plate;
	autofree char *labels = xasprintf("%s,member=\"%u\"", of_array, index);

	one_of(page, MEMBER_STATE, labels, "state", states, health_name(member->health));
	sample(page, CRITICAL, labels, meshr_set_has(&report->critical, index));
	describe(page, MEMBER_INFO, labels, (const char *[]) {
		"model", plate->model, "serial", plate->serial, "wwn", plate->wwn,
		"enclosure", plate->enclosure, "slot", plate->slot, NULL });
	one_of(page, REPLACEMENT, labels, "state", (const char *[]) { "copying", "failed", NULL },
	       member->heir.failed ? "failed" : member_has_heir(member) ? "copying" : "");
	sample(page, SLOW, labels, member->pace.slow);
	sample(page, READ_ERRORS, labels, member->read_errors);
	sample(page, WRITE_ERRORS, labels, member->write_errors);
	sample(page, CORRUPTIONS, labels, member->corruptions);
	for (unsigned int p = 0; p < member->nr_paths; p++) {
		const struct path *path = &member->paths[p];
		autofree char *of_path = xasprintf("%s,path=\"%u\"", labels, p);
		autofree char *all = with_label(of_path, "device",
						path->disk ? device_name(path->disk).text : "");

		sample(page, PATH_UP, all, path->state == 'A');
	}
}

/* Returns the array's labels, which the caller frees. */
static char *gather_state(struct page *page, const char *name, const char *uuid,
			  enum array_state state, bool started)
{
	static const char *const states[] = { "healthy", "degraded", "failed", NULL };
	autofree char *named = with_label(NULL, "array", name);
	char *labels = with_label(named, "uuid", uuid);

	one_of(page, STATE, labels, "state", states, array_state_name(state));
	sample(page, STARTED, labels, started);
	return labels;
}

static void gather_array(struct page *page, const struct report *report, const char *labels)
{
	static const char *const actions[] = {
		"idle", "frozen", "resync", "recover", "check", "repair", "replace", "reshape", "failed", NULL
	};
	const struct array *array = report->array;
	const int ready = spares_in_state(&report->spares, SPARE_READY);
	autofree char *facts = NULL;

	facts = xasprintf(
		"%s,shape=\"%s\",layout=\"%s\",consistency=\"%s\",readonly=\"%d\",fault_layer=\"%d\"",
		labels, array->shape, meshr_layout_name(array->geo.layout), array->consistency,
		array->map.readonly, array->fault_layer);
	sample(page, INFO, facts, 1);
	sample(page, SIZE, labels, array->sectors * MESHR_SECTOR);
	sample(page, COMING, labels, array_coming_sectors(array) * MESHR_SECTOR);
	sample(page, RESHAPING, labels, !!array->reshape_from.axes);
	sample(page, USED, labels, array->used * MESHR_SECTOR);
	sample(page, TOLERANCE, labels, array->tolerance);
	sample(page, VERIFY, labels, array->verify);
	sample(page, CHECKS_ALL, labels, array->checks_all);
	one_of(page, ACTION, labels, "action", actions, array->action);
	sample(page, DONE, labels, array->done * MESHR_SECTOR);
	sample(page, TOTAL, labels, array->total * MESHR_SECTOR);
	sample(page, WORK_DONE, labels, array->work_done * MESHR_SECTOR);
	sample(page, WORK, labels, array->work * MESHR_SECTOR);
	sample(page, TIME_LEFT, labels, MAX(array_seconds_left(array), 0));
	sample(page, MISMATCHED, labels, array->mismatches * MESHR_SECTOR);
	sample(page, UNRESOLVED, labels, array->unresolved * MESHR_SECTOR);
	sample(page, LOST, labels, report_lost_sectors(report) * MESHR_SECTOR);
	sample(page, SPARES, labels, ready);
	sample(page, FAILED_SPARES, labels, report->spares.count - ready);
	sample(page, RETIRED, labels, report->nr_retired);
	sample(page, UNREPAIRED, labels, array->unrepaired * MESHR_SECTOR);
	sample(page, SCRUB_ENDED, labels, array->scrub_ended);
	sample(page, HEARTBEAT, labels, array->heartbeat);
	describe(page, HOST, labels,
		 (const char *[]) { "host", array->host, "host_name", array->host_name, NULL });
	sample(page, HUNG, labels, report->nr_hung);
}

static void gather(struct page *page, const struct report *report)
{
	autofree char *labels = gather_state(page, report->array->map.name, report->array->uuid,
					     report->state, true);

	gather_array(page, report, labels);
	for (unsigned int i = 0; i < report->array->nr_members; i++)
		gather_member(page, report, labels, i);
	for (int i = 0; i < report->nr_controllers; i++) {
		autofree char *all = with_label(labels, "controller", report->controllers[i].name);

		sample(page, CONTROLLER, all, report->controllers[i].survivable);
	}
}

static void print_header(const char *name, const char *help)
{
	printf("# HELP meshraid_%s %s\n# TYPE meshraid_%s %s\n", name, help, name,
	       strstr(name, "_total") ? "counter" : "gauge");
}

void report_print_metrics(const struct overview *overview)
{
	struct page page = {};

	for (int i = 0; i < overview->nr_reports; i++)
		gather(&page, overview->reports[i]);
	for (int i = 0; i < overview->nr_unstarted; i++)
		free(gather_state(&page, overview->unstarted[i].name, overview->unstarted[i].uuid,
				  ARRAY_FAILED, false));
	print_header("arrays", "How many arrays are reported.");
	printf("meshraid_arrays %d\n", overview->nr_reports + overview->nr_unstarted);
	for (int metric = 0; metric < METRICS; metric++) {
		if (!page.samples[metric])
			continue;
		print_header(metrics[metric].name, metrics[metric].help);
		fputs(page.samples[metric], stdout);
		free(page.samples[metric]);
	}
}
